"""`railbench drive`: holds one command on a few terminals, and tracks whether it is reached."""

import time

from railbench.logic import LiveLogic, View
from railbench.logic.diagnosis import why_not_reached, why_silent
from railbench.station import Keys, Station, TerminalSpec
from railbench.station.terminals import Command
from railbench_protocol import Indication, Verdict

# Both logic sides have sent a clear, in several cycles each, by this time after it was asked for.
_CLEARING_S = 1.0


class ManualDrive:
    """Holds a command while `logic` runs. After each `look`, `cause` says why it is not reached."""

    def __init__(self, station: Station, keys: Keys, command: Command, clear: bool) -> None:
        self.logic = LiveLogic(station, keys, alone=True)
        self.views: dict[str, View] = {}
        self.cause: str | None = "stopped before anything was heard."
        self._specs, self._keys, self._command = station.terminals, keys, command
        self._clear = clear
        self._cleared_s: dict[str, float] = {}
        for name in self._specs:
            self.logic.command(name, command)

    @property
    def answering(self) -> bool:
        return all(view.sides for view in self.views.values())

    def look(self) -> None:
        self.views = {name: self.logic.view(name) for name in self._specs}
        causes = {name: self._cause(spec, self.views[name]) for name, spec in self._specs.items()}
        self.cause = next((f"{name}: {cause}" for name, cause in causes.items() if cause), None)

    def _cause(self, spec: TerminalSpec, view: View) -> str | None:
        if not view.sides:
            return why_silent(spec, self.logic, keyed=self._keys.key_of(spec.name) is not None)
        if self._clear and not view.failed and any(map(_was_accepted, view.sides.values())):
            if spec.name not in self._cleared_s:
                self.logic.clear_alarms(spec.name)
                self._cleared_s[spec.name] = time.monotonic()
            if time.monotonic() - self._cleared_s[spec.name] < _CLEARING_S:
                return "its alarms are still being cleared. Allow more time."
        return why_not_reached(spec, self._command, view)


def _was_accepted(report: object) -> bool:
    return isinstance(report, Indication) and report.verdict == Verdict.ACCEPTED
