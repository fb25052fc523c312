"""Turns findings into alarms that are raised and cleared. No I/O and no clock."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from railbench.monitor.kinds import Kind

RAISED, CLEARED, ACKNOWLEDGED, NOTED = "raised", "cleared", "acknowledged", "noted"

Subject = tuple[Kind, str, str]
"""A kind of alarm, its source such as a terminal, and the part of that: a lamp, side or port."""

Finding = tuple[Subject, str | None]
"""What is wrong with a subject, or None if it is seen to be sound.

A rule that cannot tell gives no finding, and the alarm stays as it is. So a terminal that falls
silent does not clear its broken lamp.
"""


class Event(NamedTuple):
    """A line of the log. One that is merely NOTED belongs to no alarm."""

    id: int
    at_ms: int
    change: str
    source: str
    part: str
    text: str
    alarm: int | None = None
    kind: Kind | None = None


class AlarmBook:
    """The alarms that stand. Each change gives an event, for the caller to take."""

    def __init__(
        self, standing: dict[Subject, int] | None = None, last_alarm: int = 0, last_event: int = 0
    ) -> None:
        self.standing = standing or {}
        self._last_alarm, self._last_event = last_alarm, last_event
        self._streaks: dict[Subject, int] = {}
        self._events: list[Event] = []

    def judge(self, findings: Iterable[Finding], now_ms: int) -> None:
        standing, streaks = self.standing, self._streaks
        for subject, trouble in findings:
            if (trouble is not None) == (subject in standing):
                if streaks:
                    streaks.pop(subject, None)
                continue
            streak = streaks[subject] = streaks.get(subject, 0) + 1
            traits = subject[0].value
            if trouble is not None and streak >= traits.raise_after:
                self._raise(subject, trouble, now_ms)
            elif trouble is None and streak >= traits.clear_after:
                self._clear(subject, "no longer found", now_ms)

    def withdraw(self, applies: Callable[[Subject], bool], why: str, now_ms: int) -> None:
        """Clear these alarms now, since no rule will judge them."""
        for subject in list(filter(applies, self.standing)):
            self._clear(subject, why, now_ms)

    def log_acknowledgement(self, alarm: int, subject: Subject, by: str, at_ms: int) -> None:
        self._log(ACKNOWLEDGED, subject, alarm, f"acknowledged by {by}", at_ms)

    def note(self, source: str, part: str, text: str, now_ms: int) -> None:
        self._last_event += 1
        self._events.append(Event(self._last_event, now_ms, NOTED, source, part, text))

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _raise(self, subject: Subject, trouble: str, now_ms: int) -> None:
        self._last_alarm += 1
        self.standing[subject] = self._last_alarm
        del self._streaks[subject]
        self._log(RAISED, subject, self._last_alarm, trouble, now_ms)

    def _clear(self, subject: Subject, why: str, now_ms: int) -> None:
        self._streaks.pop(subject, None)
        self._log(CLEARED, subject, self.standing.pop(subject), why, now_ms)

    def _log(self, change: str, subject: Subject, alarm: int, text: str, at_ms: int) -> None:
        kind, source, part = subject
        self._last_event += 1
        self._events.append(Event(self._last_event, at_ms, change, source, part, text, alarm, kind))
