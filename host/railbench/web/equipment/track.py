"""The topic `track`: the four measurers, their last minutes, and what the locator makes of them."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from railbench.languages import LANGUAGES
from railbench.track.analyser import Analyser
from railbench.track.analyser.live import LiveAnalyser
from railbench.track.analyser.moments import Moment, is_tuned
from railbench.track.analyser.records import Entry, flaw_names
from railbench.track.analyser.timeline import Episode, failure
from railbench.track.locator import locate_one
from railbench.track.names import POINTS, READINGS
from railbench.web.console import Console
from railbench.web.equipment.thread import Steps
from railbench.web.readings import Readings

SPAN_MS = 120_000

_STEP_S = 0.2
_FRESH_S = 3.0
# A measurer sends once a second, and the analyser stores once a second.
_SETTLED_MS = 3000
_SILENT_MS = 4000
_MOST_LINES = 8


class TrackWatch:
    def __init__(self, console: Console, analyser: Analyser, live: LiveAnalyser) -> None:
        self._console, self._analyser, self._live = console, analyser, live
        self._session = analyser.session

    def steps(self) -> Steps:
        try:
            while True:
                self._publish()
                for _ in range(round(1 / _STEP_S)):
                    yield
                    yield from self._live.run(_STEP_S)
        finally:
            self._analyser.store()

    def _publish(self) -> None:
        now_ms, timeline = round(self._live.now_ms()), self._analyser.timeline
        until_ms = now_ms - _SETTLED_MS
        moments = [it for it in timeline.moments() if until_ms - SPAN_MS <= it.time_ms <= until_ms]
        newest = {str(entry.point): entry for entry in self._session.entries(now_ms - _SILENT_MS)}
        recent = [it for it in moments if it.time_ms > until_ms - _SETTLED_MS]
        present = _steady(recent) if newest else None
        episodes = timeline.episodes()
        failed = failure(episodes)
        later = [it for it in episodes if failed and it.failed and it.from_ms > failed.from_ms]
        doubtful = next((it for it in reversed(later) if it.moment.verdict.may_be_a_train), None)
        state = {
            **self._session.heading._asdict(),
            "points": {point: self._point(point, newest.get(point)) for point in POINTS},
            "span_ms": (until_ms - SPAN_MS, until_ms),
            "history": [(it.time_ms, *map(_rounded, it.readings)) for it in moments],
            "present": present and self._explained(present),
            "failure": failed and self._explained(failed.moment) | _times(failed),
            "short_or_train": doubtful and self._explained(doubtful.moment) | _times(doubtful),
            "timeline": [_verdict(it.moment) | _times(it) for it in episodes[-_MOST_LINES:]],
            "gaps": [loss._asdict() for loss in self._session.losses()[-_MOST_LINES:]],
        }
        self._console.hub.publish("track", state, _FRESH_S)
        if present:
            named = zip(READINGS, present.readings, strict=True)
            values = {name: value for name, value in named if value is not None}
            self._console.measurers.put(Readings(state["name"], present.time_ms, values))

    def _point(self, point: str, entry: Entry | None) -> dict[str, Any]:
        feed = self._analyser.feeds.get(point)
        if feed is None:
            return {"link": "absent"}
        if entry is None:
            heard = feed.heard_ms is not None and self._live.now_ms() - feed.heard_ms < _SILENT_MS
            return {"link": "behind" if heard else "silent"}
        return {
            "link": "live" if is_tuned(entry, self._session.heading) else "mistuned",
            "voltage_v": entry.voltage_v,
            "current_a": entry.current_a,
            "return_a": entry.return_a,
            "flaws": flaw_names(entry.voltage_flaws | entry.current_flaws),
        }

    def _explained(self, moment: Moment) -> dict[str, Any]:
        reasons = _reasons(self._session.heading.type, tuple(moment.readings))
        return _verdict(moment) | {"because": reasons}


def _steady(moments: Sequence[Moment]) -> Moment | None:
    """The newest that the one before it bears out, since a second of change is a mixture."""
    borne_out = [b for a, b in pairwise(moments) if a.verdict.candidates == b.verdict.candidates]
    return next(reversed(borne_out), None)


@lru_cache(maxsize=4)
def _reasons(circuit_type: int, readings: tuple[float | None, ...]) -> dict[str, str]:
    return {each: locate_one(circuit_type, readings, "unknown", each).because for each in LANGUAGES}


def _verdict(moment: Moment) -> dict[str, Any]:
    section, mode, candidates, _ = moment.verdict
    train = moment.verdict.may_be_a_train
    return {"section": section, "mode": mode, "candidates": candidates, "may_be_a_train": train}


def _times(episode: Episode) -> dict[str, int | None]:
    return {"from_ms": episode.from_ms, "until_ms": episode.until_ms}


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.4g}")
