"""Looks for the steps that lead to a hazard.

In each pass the levers and tracks change as they like, and then each relay in turn moves or waits.
"""

from collections.abc import Iterator
from typing import NamedTuple

from railbench.interlock.proof.frames import FREE_KINDS, Frame, Sat, relays_of
from railbench.interlock.proof.induction import Cube
from railbench.interlock.sim.simulator import Simulator

MAX_PASSES = 6


class Move(NamedTuple):
    """One step of a failure: a device is worked from outside, or a relay follows its coil."""

    device: str
    position: str
    by_coil: bool

    @property
    def panel(self) -> str:
        return f"step {self.device} {self.position}"


class PanelLine(NamedTuple):
    """One step of a failure with trains, as a panel line. Empty if the panel sees nothing."""

    panel: str
    because: str = ""


class StepSearch:
    def __init__(self, sat: Sat, start: Simulator) -> None:
        self._sat, self._start, self._network = sat, start, start.network
        self._relays = relays_of(start.network)
        self._free = [n for n, d in start.network.devices.items() if d.kind in FREE_KINDS]
        variables = [v for stored in start.network.variables.values() for v in stored.values()]
        rest = {each: sat.true if start.value(each) else -sat.true for each in variables}
        self._frame = Frame(sat, start.network, rest)
        self._changes: list[tuple[int, str, dict[str, int]]] = []  # whether, what, and to where
        self._change_inputs()

    def traces(self, cubes: dict[int, Cube]) -> Iterator[tuple[int, list[Move]]]:
        """For each cube that is reached, its key and the steps. Shorter ones come first."""
        sat, left = self._sat, dict(cubes)
        for _ in range(MAX_PASSES):
            self._move_relays()
            self._change_inputs()
            frame = self._frame
            reached = {key: sat.all([*map(frame.literal, cube)]) for key, cube in left.items()}
            while left and sat.possible([sat.any([reached[key] for key in left])]):
                model = sat.model()
                key = next(key for key in left if reached[key] in model)
                del left[key]
                yield key, self._shortened(reached[key], model)

    def _change_inputs(self) -> None:
        old = self._frame
        relays = {each.variable: old.state[each.variable] for each in self._relays}
        new = self._frame = Frame(self._sat, self._network, relays)
        for name in self._free:
            stored = self._network.variables[name]
            changed = [self._sat.differs(old.state[v], new.state[v]) for v in stored.values()]
            self._note(self._sat.any(changed), name)

    def _move_relays(self) -> None:
        sat, frame = self._sat, self._frame
        for relay in self._relays:
            before, target = frame.state[relay.variable], frame.literal(relay.target)
            after = sat.new()
            sat.add((-after, before, target))
            sat.add((after, -before, -target))
            frame.move(relay.variable, after)
            self._note(sat.differs(before, after), relay.device)

    def _note(self, changed: int, device: str) -> None:
        stored = {at: self._frame.state[v] for at, v in self._network.variables[device].items()}
        self._changes.append((changed, device, stored))

    def _shortened(self, goal: int, model: set[int]) -> list[Move]:
        """Leaves out every move that the hazard does not need."""
        sat, flags = self._sat, [changed for changed, _, _ in self._changes]
        pending = [[each for each in flags if each in model]]
        barred = {-each for each in flags} & model
        while pending:
            batch = [each for each in pending.pop() if each in model]
            if batch and sat.possible([goal, *barred, *(-each for each in batch)]):
                model = sat.model()
                barred |= {-each for each in flags} & model
            elif len(batch) > 1:
                pending += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
        moves = []
        for changed, name, stored in self._changes:
            if changed in model:
                device = self._network.devices[name]
                rest = next(each for each in device.positions if each not in stored)
                position = next((at for at, literal in stored.items() if literal in model), rest)
                moves.append(Move(name, position, device.kind not in FREE_KINDS))
        return moves
