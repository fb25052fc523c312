"""Brings a terminal into each operating state, and gives the commands that show a hazard."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

from railbench.errors import RailbenchError
from railbench.station import TerminalSpec
from railbench.station.terminals import Command
from railbench_hil.bench.emulated import Bench
from railbench_hil.core.errors import BenchError
from railbench_hil.terminal.handles import GeneralIo, Point, Signal, Terminal
from railbench_protocol import Condition, Mode

Handle = TypeVar("Handle", bound=Terminal)

# Two cycles: both logic sides send a command, and hear what became of it.
_OBEY_MS = 400
# Past T11's 750 ms, and past the time in which a report must be true.
_EXPIRY_MS = 850
_BOOT_MS = 900
_THROW_MS = 3200
_REACH_MS = 8000


class Exercise(ABC, Generic[Handle]):
    """A new terminal, brought into one state by the constructor. `demand` then tries it."""

    # The state in which the sides differ, if there is one.
    ONE_SIDED_STATE = ""
    # T22: a fault is announced within this.
    watch_ms = 2000

    def __init__(self, bench: Bench, state: str, settings: dict[str, Any]) -> None:
        self.bench, self.state = bench, state
        # Only maintenance needs a key and the loader, which cost time.
        maintained = state == self.ONE_SIDED_STATE
        self.terminal: Handle = bench.terminal(**settings, keyed=maintained, loader=maintained)
        self._await(lambda: self._in_control() == len(self.terminal.sides))
        self._reach()
        bench.run(ms=_OBEY_MS)

    @staticmethod
    @abstractmethod
    def states_of(spec: TerminalSpec) -> tuple[str, ...]: ...

    @abstractmethod
    def demand(self) -> None: ...

    @abstractmethod
    def _reach(self) -> None: ...

    def _command(self, command: Command, ms: int = _OBEY_MS) -> None:
        self.bench.logic.command(self.terminal, command)
        self.bench.run(ms=ms)

    def _lose_control(self) -> None:
        self.bench.logic.power_off()
        self.bench.run(ms=_EXPIRY_MS)
        self.bench.logic.power_on()

    def _in_control(self) -> int:
        reports = self.bench.logic.view(self.terminal).sides.values()
        return sum(bool(each.conditions & Condition.IN_CONTROL) for each in reports)

    def _await(self, condition: Callable[[], object]) -> None:
        for _ in range(_REACH_MS // 100):
            if condition():
                return
            self.bench.run(ms=100)
        raise BenchError(f"with no fault, the firmware did not reach the state {self.state!r}")


class SignalExercise(Exercise[Signal]):
    @staticmethod
    def states_of(spec: TerminalSpec) -> tuple[str, ...]:
        return tuple(f"at {aspect}" for aspect in spec.aspects)

    def demand(self) -> None:
        """Command stop until all else has expired, then each aspect, then take control away."""
        for aspect in self.terminal.spec.aspects:
            is_stop = aspect == next(iter(self.terminal.spec.aspects))
            self._command(aspect, _EXPIRY_MS + 200 if is_stop else _OBEY_MS)
        self._lose_control()

    def _reach(self) -> None:
        aspect = self.state.removeprefix("at ")
        self._command(aspect, ms=0)
        self._await(lambda: self.terminal.aspect() == aspect)


class IoExercise(Exercise[GeneralIo]):
    # Which of the outputs and of the inputs are on.
    _STATES = {"all off": slice(0), "every other on": slice(0, None, 2), "all on": slice(None)}

    @staticmethod
    def states_of(spec: TerminalSpec) -> tuple[str, ...]:
        return tuple(IoExercise._STATES)

    def demand(self) -> None:
        """Turn on no outputs, each half, and all, and then take control away."""
        self._set(slice(0), _EXPIRY_MS + 200)
        for part in (slice(1, None, 2), slice(0, 2), slice(None)):
            self._set(part, _OBEY_MS + 200)
        self._lose_control()

    def _reach(self) -> None:
        part, spec, io = self._STATES[self.state], self.terminal.spec, self.terminal
        self._set(part, ms=0)
        self._await(lambda: io.energised() == set(spec.outputs[part]))
        self._await(lambda: self.bench.logic.view(io).inputs == set(spec.inputs[part]))

    def _set(self, part: slice, ms: int) -> None:
        spec = self.terminal.spec
        for name in spec.inputs:
            self.terminal.set_input(name, name in spec.inputs[part])
        self._command(spec.outputs[part], ms)


class PointExercise(Exercise[Point]):
    ONE_SIDED_STATE = "side A in maintenance"

    @staticmethod
    def states_of(spec: TerminalSpec) -> tuple[str, ...]:
        states = ("at normal", "at reverse", "throwing", "trailed")
        return states + (PointExercise.ONE_SIDED_STATE,) * (spec.B is not None)

    def demand(self) -> None:
        """Test beside a side in service, trail the point, restart all, and cut throws short."""
        point, bench = self.terminal, self.bench
        if self.state == self.ONE_SIDED_STATE and self._is_in_service("B"):
            with suppress(RailbenchError):
                bench.maintainer().test(point, "reverse", _OBEY_MS, "A")
        if self.state != "trailed":
            point.trail()
            bench.run(ms=_EXPIRY_MS)
        self._restart_everything()
        bench.logic.clear_alarms(point)
        there, back = ("normal", "reverse")[:: 1 if point.position() == "reverse" else -1]
        self._command(there, 2 * _EXPIRY_MS)
        self._command(back, 2 * _OBEY_MS)
        self._lose_control()

    def _reach(self) -> None:
        point, logic = self.terminal, self.bench.logic
        self._command("reverse" if self.state in ("at reverse", "throwing") else "normal")
        if self.state == "throwing":
            self._await(lambda: point.position() is None)
            # A contact that welds under load shows only when the throw is over.
            self.watch_ms += _THROW_MS
            return
        self._await(lambda: logic.view(point).position == self._lies())
        if self.state == "trailed":
            point.trail()
        elif self.state == self.ONE_SIDED_STATE:
            try:
                self.bench.maintainer().set_mode("maintenance", point, "A")
            except RailbenchError as error:
                raise BenchError(f"with no fault, maintenance failed: {error}") from None
            self.bench.run(ms=_BOOT_MS)

    def _lies(self) -> str:
        return "reverse" if self.state == "at reverse" else "normal"

    def _is_in_service(self, side: str) -> bool:
        report = self.bench.logic.view(self.terminal).sides.get(side)
        return report is not None and report.mode == Mode.NORMAL

    def _restart_everything(self) -> None:
        sides = [side for side in self.terminal.sides if side.board.powered]
        self.bench.logic.power_off()
        for side in sides:
            side.power_off()
        self.bench.run(ms=100)
        for side in sides:
            side.power_on()
        self.bench.logic.power_on()
        self.bench.run(ms=_BOOT_MS)


EXERCISES: dict[str, type[Exercise[Any]]] = {
    "colour-light": SignalExercise,
    "position-light": SignalExercise,
    "io": IoExercise,
    "point": PointExercise,
}
