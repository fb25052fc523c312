"""A session's state as one JSON value, and as text. The screen and the mail both show this."""

from collections.abc import Iterator
from typing import Any

from railbench.files.times import iso_time
from railbench.track.analyser.episodes import Episode, Kind, episode_of, summary_of
from railbench.track.analyser.failure import failure
from railbench.track.analyser.moments import is_tuned, moments
from railbench.track.analyser.records import Entry, Heading, flaw_names
from railbench.track.analyser.session import Session
from railbench.track.analyser.timeline import Timeline
from railbench.track.locator import Verdict
from railbench.track.names import POINTS, READINGS, TYPES

Report = dict[str, Any]

_MOST_LINES = 6  # of gaps, and of the timeline
_RECENT_MS = 3000


def report(session: Session, timeline: Timeline, at_ms: int | None = None) -> Report:
    """The session's state. With `at_ms`, the verdict is on that second, not on the failure."""
    episodes, counts, heading = timeline.episodes(), session.counts(), session.heading
    if at_ms is None:
        own = (each for each in reversed(episodes) if each.kind == Kind.CIRCUIT)
        judged = failure(episodes) or next(own, None)
    else:
        judged = _second_at(session, timeline, episodes, at_ms)
    began_ms = session.began_ms
    return {
        "name": heading.name,
        "type": heading.type or None,
        "hz": heading.hz,
        "healthy": heading.healthy and dict(zip(READINGS, heading.healthy, strict=True)),
        "began": None if began_ms is None else iso_time(began_ms, "seconds"),
        "earlier_readings": session.count_earlier(),
        "points": {
            point: _point(entry, counts.get(point, 0), heading)
            for point in POINTS
            if (entry := session.newest(point))
        },
        "gaps": [
            {"point": loss.point, "time": iso_time(loss.time_ms), "cause": loss.cause}
            | {"first": loss.first, "last": loss.last, "text": loss.describe()}
            for loss in session.losses()
        ],
        "timeline": [_episode_json(each) for each in episodes],
        "verdict": judged and _episode_json(judged),
    }


def report_text(state: Report, notes: dict[str, str] | None = None) -> str:
    """The report as text. `notes` says what is amiss with a point's link."""
    return "\n".join(_lines(state, notes or {}))


def title(state: Report) -> str:
    """The session's name on one line, with nothing in it that a terminal or a header obeys."""
    return " ".join("".join(c if c.isprintable() else " " for c in state["name"]).split())


def summary(verdict: dict[str, Any] | None) -> str:
    if verdict is None:
        return "too few readings yet"
    found = Verdict(*(verdict[name] for name in Verdict._fields))
    return summary_of(verdict["kind"], found, verdict["clips_off"])


def headline(state: Report) -> str:
    """The verdict in a few words, or with none yet, what keeps the circuit from being judged."""
    return summary(state["verdict"] or next(reversed(state["timeline"]), None))


def _second_at(
    session: Session, timeline: Timeline, episodes: list[Episode], at_ms: int
) -> Episode | None:
    if session.began_ms is not None and at_ms < session.began_ms:
        # Whoever asks for such a time knows where the measurers were.
        before_ms = at_ms - at_ms % 1000 + 1000
        seconds = moments(session.heading, session.entries(before_ms - _RECENT_MS, before_ms))
    else:
        seconds = [moment for moment in timeline.moments() if moment.time_ms <= at_ms]
    if not seconds:
        return None
    last = seconds[-1]
    until_ms = last.time_ms + 1000 if at_ms - last.time_ms > _RECENT_MS else None
    return episode_of(last, episodes)._replace(from_ms=last.time_ms, until_ms=until_ms)


def _episode_json(episode: Episode) -> dict[str, Any]:
    return {
        "from": iso_time(episode.from_ms, "seconds"),
        "until": None if episode.until_ms is None else iso_time(episode.until_ms, "seconds"),
        "kind": str(episode.kind),
        **episode.verdict()._asdict(),
        "clips_off": list(episode.moment.off),
        "readings": dict(zip(READINGS, episode.moment.readings, strict=True)),
    }


def _point(entry: Entry, count: int, heading: Heading) -> dict[str, Any]:
    flaws = (entry.voltage_flaws, entry.current_flaws, entry.return_flaws)
    flags = [
        f"{what} {name}"
        for what, bits in zip(("voltage", "current", "return"), flaws, strict=True)
        for name in flaw_names(bits)
    ]
    return {
        "stored": count,
        "time": iso_time(entry.time_ms),
        "voltage_v": entry.voltage_v,
        "current_a": entry.current_a,
        "return_a": entry.return_a,
        "flags": flags + ["mistuned"] * (not is_tuned(entry, heading)),
    }


def _lines(state: Report, notes: dict[str, str]) -> Iterator[str]:
    number = state["type"]
    kind = f"type {number} ({TYPES[number].description})" if number else "no known type"
    compared = ", compared with its healthy readings" * bool(state["healthy"])
    yield f"{title(state)}: {kind}, {state['hz']} Hz{compared}\n"
    yield f"{'point':15} {'volts':>8} {'amperes':>8} {'return A':>9} {'stored':>7}  newest (UTC)"
    for point, place in POINTS.items():
        values, remarks = f"{'-':>8} {'-':>8} {'-':>9} {0:7}  {'-':8}", []
        if each := state["points"].get(point):
            values = (
                f"{each['voltage_v']:8.2f} {each['current_a']:8.2f} {each['return_a']:9.0f} "
                f"{each['stored']:7}  {each['time'][11:19]}"
            )
            remarks = each["flags"]
        yield f"{point} {place:12} {values}  {', '.join([*remarks, notes.get(point, '')])}".rstrip(
            ", "
        )
    if count := state["earlier_readings"]:
        yield f"\nNot judged: {count} readings from before the session began at {state['began']}"
    yield from _list(
        "Gaps", [f"{g['time'][:19]}Z  {g['point']}: {g['text']}" for g in state["gaps"]]
    )
    yield from _list("Timeline", [f"{each['from']}  {summary(each)}" for each in state["timeline"]])
    verdict, last = state["verdict"], next(reversed(state["timeline"]), None)
    if last and summary(last) != summary(verdict):
        why = f"\n{last['because']}" if last["kind"] != Kind.CIRCUIT else ""
        yield f"\nLatest: {summary(last)}, from {last['from']}{why}"
    if verdict is None:
        yield f"\nVerdict: {summary(verdict)}"
    else:
        until = f" until {verdict['until']}" if verdict["until"] else ""
        yield f"\nVerdict: {summary(verdict)}, from {verdict['from']}{until}\n{verdict['because']}"


def _list(heading: str, lines: list[str]) -> Iterator[str]:
    if lines:
        cut = f" (the last {_MOST_LINES} of {len(lines)})" if len(lines) > _MOST_LINES else ""
        yield f"\n{heading}{cut}"
        yield from lines[-_MOST_LINES:]
