"""What maintenance does to a running terminal. Only a terminal that runs from a bank loads it."""

from time import ticks_ms

from maintenance import wire
from maintenance.desk import Desk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from terminal.core import Core
    from terminal.reports import Reports

# For this long after each boot on probation, the partner leaves a hang to the watchdog: a Pico
# takes its partner's reset for a power cut, and would not roll back.
_UNPROVEN_S = 600
# Long enough to find the faults that wrong pins would give.
_PROOF_S = 1


class TerminalDesk(Desk):
    runs_a_bank = True

    def attach(self, core: "Core", reports: "Reports", make_safe: "Callable[[], None]") -> None:
        self._core: Any = core
        self._reports = reports
        self._make_safe = make_safe
        if self.boot["stage"] == wire.STAGE_PROBATION:
            core.unproven_s = _UNPROVEN_S

    def make_safe(self) -> None:
        self._make_safe()

    def report(self, frame: bytearray) -> None:
        super().report(frame)
        self._reports.fill(frame)

    def fitness(self) -> int:
        if self._core.fault:
            return wire.RESULT_FAULTY
        return wire.RESULT_DONE if self._core.uptime.seconds >= _PROOF_S else wire.RESULT_ON_TRIAL

    def test(self, command: int) -> int:
        if self._core.partner_works():
            return wire.RESULT_PARTNER_WORKING
        if command > 0xFF or self._core.test(command, ticks_ms()):
            return wire.RESULT_BAD_COMMAND
        return wire.RESULT_FAULTY if self._core.fault else wire.RESULT_DONE

    def clear_alarms(self) -> int:
        self._core.clear_for_maintainer()
        return wire.RESULT_DONE
