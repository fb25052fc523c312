"""A rig's pin on a line of the board, behind the resistor that lets it overrule the board."""

from collections.abc import Callable

from railbench_hil.core.boards import checked_level
from railbench_hil.core.errors import Unavailable
from railbench_hil.lab.fixture import Fixture


class LabPin:
    """`board.pin(number)` in a lab."""

    def __init__(
        self, number: int, rig_gpio: int, fixture: Fixture, log: list[tuple[int, int, int]]
    ) -> None:
        self.number = number
        self.level = 0
        # Called for each edge that the board made: its time, and whether the rig has just let go.
        self.on_own_edge: Callable[[int, bool], None] = lambda *_: None
        self._rig_gpio = rig_gpio
        self._fixture = fixture
        self._log = log
        self._held = self._was_held = False
        fixture.watchers[rig_gpio] = self._take_edge

    @property
    def edges(self) -> list[tuple[int, int]]:
        """Every change as (time_us, level), by the rig's clock."""
        return [(at_us, level) for at_us, number, level in self._log if number == self.number]

    def drive(self, level: int) -> None:
        """Hold the line at 0 or 1. The board reads that, if its pin is an input."""
        self._fixture.hold(self._rig_gpio, checked_level(level))
        self._held = self._was_held = True

    def release(self) -> None:
        self._fixture.hold(self._rig_gpio, None)
        self._held = False

    def stick(self, level: int) -> None:
        """Hold the line, whatever the board drives."""
        if self._fixture.stand.wiring == "starter":
            raise Unavailable("the starter wiring reads back the pin itself, which no rig sticks")
        self.drive(level)

    unstick = release

    def drive_mv(self, level_mv: float) -> None:
        raise Unavailable("a rig's probes give only 0 and 1")

    def _take_edge(self, at_us: int, level: int) -> None:
        self.level = level
        self._log.append((at_us, self.number, level))
        if not self._held:
            self.on_own_edge(at_us, self._was_held)
            self._was_held = False
