"""Runs many copies of a network at once. Each copy is a lane: one bit of every value.

Relays move one at a time, in sweeps over the netlist's order or its reverse. Delays count from the
moment at which a coil's feed changed, and start again if it changes back.
"""

import copy
from collections.abc import Callable, Iterable
from functools import reduce
from operator import and_, itemgetter, or_
from typing import Any, Self

from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.sim.formulas import FALSE, TRUE
from railbench.interlock.sim.network import Network
from railbench.interlock.sim.readers import find_readers

_Program = list[tuple[int, Callable[[int, int], int] | None, Callable[[list[int]], Any]]]

_FIRST_SNAPSHOT = 16  # sweeps. Few circuits need so many, so few pay for the snapshot.
_MAX_SWEEPS = 2048
_POWER_UP_MS = 4 * 3600 * 1000
_MAX_TIMER_EVENTS = 2000


class Simulator:
    """Runs a network in time. It starts with one lane, every relay down and the supply off."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.lanes = 1
        self.reverse = False
        self.unsettled = 0
        """The lanes that never settled. They are left as they were."""
        self.buzzing: set[str] = set()
        self.shorted = 0
        self._armatures = network.armatures
        self._programs: dict[int, _Program] = {}
        self._values = [0] * network.logic.size
        self._values[TRUE] = 1
        for stored in network.variables.values():
            for variable in stored.values():
                self._values[variable ^ 1] = 1
        self._readers = find_readers(network, lambda _: False)
        self._dirty = bytearray([1] * len(self._armatures))
        self._waiting: dict[int, dict[int, int]] = {}  # by armature and time left, the lanes
        self._held: dict[str, int] = {}
        for name, device in network.devices.items():
            if device.kind == "machine":
                self.put(name, "N")

    def power_up(self) -> Self:
        """Switch on, and wait for every timer: until then the stick relays hold all locked."""
        self.elapse(_POWER_UP_MS)
        self._readers = find_readers(self.network, lambda term: not self._values[term])
        return self

    def fork(self, count: int = 1, reverse: bool = False) -> Self:
        """A new simulator with `count` lanes, each in the state of this one's single lane."""
        twin, lanes = copy.copy(self), (1 << count) - 1
        twin.lanes, twin.reverse = lanes, reverse
        twin.unsettled, twin.shorted = lanes * self.unsettled, lanes * self.shorted
        twin.buzzing, twin._dirty = set(self.buzzing), bytearray(self._dirty)
        twin._values = [lanes if value else 0 for value in self._values]
        twin._held = {name: lanes for name, held in self._held.items() if held}
        twin._waiting = {index: dict.fromkeys(left, lanes) for index, left in self._waiting.items()}
        return twin

    def closed(self, contact: Contact) -> int:
        """The lanes in which the contact is closed."""
        return self.value(self.network.closed(contact))

    def position(self, device: str) -> str:
        """Where a device is, in the first lane."""
        positions = self.network.devices[device].positions
        return next(each for each in positions if self.closed(Contact(device, each)) & 1)

    def value(self, term: int) -> int:
        values = self._values
        if term not in self._programs:
            operators = {"and": and_, "or": or_, "not": None}
            cone = self.network.logic.cone(term)
            self._programs[term] = [(t, operators[f[0]], itemgetter(*f.operands)) for t, f in cone]
        if term >= len(values):
            values += [0] * (self.network.logic.size - len(values))
        program = self._programs[term]
        for slot, operator, operands in program:
            given = operands(values)
            if operator is None:
                values[slot] = given ^ self.lanes
            elif operator is or_ or all(given):  # most long chains have a contact open in all lanes
                values[slot] = reduce(operator, given)
        result = values[term]
        for slot, _, _ in program:
            values[slot] = FALSE  # with many lanes, these would be most of the memory
        return result

    def put(self, device: str, position: str, lanes: int = 1) -> None:
        """Move something by hand. Nothing follows until `settle` or `elapse`."""
        self.network.closed(Contact(device, position))
        for at, variable in self.network.variables[device].items():
            value = self._values[variable]
            self._store(variable, value | lanes if at == position else value & ~lanes)

    def hold(self, device: str, position: str | None, lanes: int = 1) -> None:
        """Keep a device in a position whatever its coil does; or with None, let it go."""
        held = self._held.get(device, 0)
        self._held[device] = held & ~lanes if position is None else held | lanes
        if position is not None:
            self.put(device, position, lanes)
        for variable in self.network.variables[device].values():
            self._wake(variable, self.lanes)

    def settle(self) -> None:
        """Move every relay that has no delay, until none wants to."""
        snapshot, due = None, _FIRST_SNAPSHOT
        for sweep in range(_MAX_SWEEPS):
            if 1 not in self._dirty:
                break
            moved = self._sweep()
            if sweep >= _FIRST_SNAPSHOT and (self._values == snapshot or sweep == _MAX_SWEEPS - 1):
                self._give_up(moved)
            if sweep == due:
                snapshot, due = list(self._values), 2 * due
        self.shorted |= self.value(self.network.short)

    def elapse(self, ms: int, lanes: int | None = None) -> None:
        """Let time pass in these lanes, or in all."""
        self.settle()
        for _ in range(_MAX_TIMER_EVENTS):
            live = (self.lanes if lanes is None else lanes) & ~self.unsettled
            left = [t for each in self._waiting.values() for t, some in each.items() if some & live]
            if not left or ms == 0:
                return
            step_ms = min(ms, *left)
            ms -= step_ms
            moved = self._count_down(step_ms, live)
            self.settle()
        self._give_up(moved)

    def _count_down(self, step_ms: int, live: int) -> list[tuple[int, int]]:
        moved = []
        for index, before in self._waiting.items():
            after: dict[int, int] = {}
            for left_ms, some in before.items():
                for time_ms, part in ((left_ms - step_ms, some & live), (left_ms, some & ~live)):
                    if part:
                        after[time_ms] = after.get(time_ms, 0) | part
            if ripe := after.pop(0, 0):
                variable = self._armatures[index].variable
                self._store(variable, self._values[variable] ^ ripe)
                moved.append((index, ripe))
            self._waiting[index] = after
        return moved

    def _sweep(self) -> list[tuple[int, int]]:
        dirty, moved = self._dirty, []
        index = dirty.rfind(1) if self.reverse else dirty.find(1)
        while index >= 0:
            dirty[index] = 0
            if lanes := self._pull(index):
                moved.append((index, lanes))
            index = dirty.rfind(1, 0, index) if self.reverse else dirty.find(1, index + 1)
        return moved

    def _pull(self, index: int) -> int:
        """Move one armature in the lanes where it is due to. Elsewhere start or stop its delay."""
        device, _, variable, target, pick_ms, drop_ms = self._armatures[index]
        state = self._values[variable]
        pulled = self.value(target) ^ state
        if pulled and (stuck := self.unsettled | self._held.get(device, 0)):
            pulled &= ~stuck
        if pick_ms or drop_ms:
            before = self._waiting.pop(index, {})
            waiting = {ms: kept for ms, some in before.items() if (kept := some & pulled)}
            pulled ^= reduce(or_, waiting.values(), 0)
            for delay_ms, some in ((pick_ms, pulled & ~state), (drop_ms, pulled & state)):
                if delay_ms and some:
                    waiting[delay_ms] = waiting.get(delay_ms, 0) | some
                    pulled ^= some
            if waiting:
                self._waiting[index] = waiting
        if pulled:
            self._store(variable, state ^ pulled)
        return pulled

    def _give_up(self, moved: Iterable[tuple[int, int]]) -> None:
        for index, lanes in moved:
            self.unsettled |= lanes
            self.buzzing.add(self._armatures[index].device)

    def _store(self, variable: int, value: int) -> None:
        if changed := value ^ self._values[variable]:
            self._values[variable], self._values[variable ^ 1] = value, value ^ self.lanes
            self._wake(variable, changed)

    def _wake(self, variable: int, lanes: int) -> None:
        values, dirty = self._values, self._dirty
        for reader, condition in self._readers.get(variable, ()):
            if not dirty[reader] and values[condition] & lanes:
                dirty[reader] = 1
