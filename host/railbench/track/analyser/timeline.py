"""A session's seconds and episodes, kept up to date as readings come."""

from collections.abc import Iterable

from railbench.track.analyser.episodes import Episode, episodes
from railbench.track.analyser.moments import Moment, moments
from railbench.track.analyser.records import Entry
from railbench.track.analyser.session import Session


class Timeline:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._moments = self._judged(session.entries())
        self._stale_ms: set[int] = set()

    def reconsider(self, times_ms: Iterable[int]) -> None:
        """Have these times judged again, for their new readings. They may lie far back."""
        self._stale_ms.update(time_ms - time_ms % 1000 for time_ms in times_ms)

    def moments(self) -> list[Moment]:
        stale = sorted(self._stale_ms)
        entries = (entry for at_ms in stale for entry in self._session.entries(at_ms, at_ms + 1000))
        self._moments |= self._judged(entries)
        self._stale_ms.clear()
        return [self._moments[time_ms] for time_ms in sorted(self._moments)]

    def episodes(self) -> list[Episode]:
        return episodes(self.moments())

    def _judged(self, entries: Iterable[Entry]) -> dict[int, Moment]:
        began_ms = self._session.began_ms
        own = (entry for entry in entries if began_ms is None or entry.time_ms >= began_ms)
        return {each.time_ms: each for each in moments(self._session.heading, own)}
