"""What the circuit did over a session, and which of that was its failure."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from railbench.track.analyser.moments import Moment, moments
from railbench.track.analyser.session import Session
from railbench.track.names import NONE, READINGS

_RELAY_VOLTAGE = READINGS.index("Vr")


class Episode(NamedTuple):
    """A state that held for two seconds or more. The first may be mixed, so the second speaks."""

    from_ms: int
    until_ms: int | None  # None for the last
    moment: Moment

    @property
    def failed(self) -> bool:
        return NONE not in self.moment.verdict.candidates


class Timeline:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._moments = {each.time_ms: each for each in moments(session.heading, session.entries())}
        self._stale_ms: set[int] = set()

    def reconsider(self, times_ms: Iterable[int]) -> None:
        """Readings were stored for these times, which after an outage lie far back."""
        self._stale_ms.update(time_ms - time_ms % 1000 for time_ms in times_ms)

    def moments(self) -> list[Moment]:
        stale = sorted(self._stale_ms)
        entries = (entry for at_ms in stale for entry in self._session.entries(at_ms, at_ms + 1000))
        self._moments |= {each.time_ms: each for each in moments(self._session.heading, entries)}
        self._stale_ms.clear()
        return [self._moments[time_ms] for time_ms in sorted(self._moments)]

    def episodes(self) -> list[Episode]:
        episodes: list[Episode] = []
        previous = None
        for moment in self.moments():
            if episodes and _continues(episodes[-1].moment, moment):
                previous = None
            elif previous and _state(previous) == _state(moment):
                if episodes:
                    episodes[-1] = episodes[-1]._replace(until_ms=previous.time_ms)
                episodes.append(Episode(previous.time_ms, None, moment))
                previous = None
            else:
                previous = moment
        return episodes


def failure(episodes: list[Episode]) -> Episode | None:
    """The episode that the verdict rests on: the latest failure, less trains that have passed."""
    failures, was_healthy = [], False
    for failed, group in groupby(episodes, key=lambda episode: episode.failed):
        run = list(group)
        if not failed:
            was_healthy = run[-1].moment.readings[_RELAY_VOLTAGE] is not None
        elif was_healthy:
            # What follows the first clear fault may be a train, or people at work on it.
            failures.append(min(run, key=_doubts))
        else:
            # It failed before the measurers came, and they were clipped on one by one.
            failures.append(run[-1])
    lasting = [e for e in failures if e.until_ms is None or not e.moment.verdict.may_be_a_train]
    return next(reversed(lasting or failures), None)


def _doubts(episode: Episode) -> tuple[bool, bool]:
    verdict = episode.moment.verdict
    return verdict.may_be_a_train or not verdict.candidates, verdict.section is None


def _state(moment: Moment) -> object:
    verdict = moment.verdict
    if NONE in verdict.candidates:
        return NONE, moment.readings[_RELAY_VOLTAGE] is None
    return verdict.section, bool(verdict.candidates), verdict.may_be_a_train


def _continues(earlier: Moment, later: Moment) -> bool:
    """A measurer that falls silent changes nothing, so long as the others still agree."""
    if _state(earlier) == _state(later):
        return True
    fewer = later.readings.count(None) > earlier.readings.count(None)
    sections = earlier.verdict.candidates
    expected = NONE if NONE in sections else next(iter(sections), None)
    return fewer and expected in later.verdict.candidates
