"""A session's state as one JSON value, and as text. The screen and the mail both show this."""

from collections.abc import Iterator
from typing import Any

from railbench.files.times import iso_time
from railbench.track.analyser.moments import Moment, is_tuned
from railbench.track.analyser.records import Entry, Heading, flaw_names
from railbench.track.analyser.session import Session
from railbench.track.analyser.timeline import Timeline, failure
from railbench.track.locator import Verdict
from railbench.track.names import POINTS, READINGS, TYPES

Report = dict[str, Any]

_MOST_LINES = 6  # of gaps, and of the timeline


def report(session: Session, timeline: Timeline, at_ms: int | None = None) -> Report:
    """With `at_ms`, the verdict is on the last second that began by then, not on the failure."""
    episodes, counts = timeline.episodes(), session.counts()
    if at_ms is None:
        episode = failure(episodes) or (episodes[-1] if episodes else None)
        verdict = episode and _verdict(episode.moment, episode.from_ms, episode.until_ms)
    else:
        by_then = [moment for moment in timeline.moments() if moment.time_ms <= at_ms]
        verdict = _verdict(by_then[-1], by_then[-1].time_ms, None) if by_then else None
    return {
        **session.heading._asdict(),
        "points": {
            point: _point(entry, counts.get(point, 0), session.heading)
            for point in POINTS
            if (entry := session.newest(point))
        },
        "gaps": [
            {"point": loss.point, "time": iso_time(loss.time_ms), "cause": loss.cause}
            | {"first": loss.first, "last": loss.last, "text": loss.describe()}
            for loss in session.losses()
        ],
        "timeline": [_verdict(each.moment, each.from_ms, each.until_ms) for each in episodes],
        "verdict": verdict,
    }


def report_text(state: Report, notes: dict[str, str] | None = None) -> str:
    """`notes` says what is amiss with a point's link."""
    return "\n".join(_lines(state, notes or {}))


def title(state: Report) -> str:
    """The session's name on one line, with nothing in it that a terminal or a header obeys."""
    return " ".join("".join(c if c.isprintable() else " " for c in state["name"]).split())


def summary(verdict: dict[str, Any] | None) -> str:
    if verdict is None:
        return "too few readings yet"
    return Verdict(*(verdict[name] for name in Verdict._fields)).summary


def _verdict(moment: Moment, from_ms: int, until_ms: int | None) -> dict[str, Any]:
    return {
        "from": iso_time(from_ms, "seconds"),
        "until": None if until_ms is None else iso_time(until_ms, "seconds"),
        **moment.verdict._asdict(),
        "readings": dict(zip(READINGS, moment.readings, strict=True)),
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
    kind = f"type {state['type']} ({TYPES[state['type']].description}), {state['hz']} Hz"
    yield f"{title(state)}: {kind}\n"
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
    yield from _list(
        "Gaps", [f"{g['time'][:19]}Z  {g['point']}: {g['text']}" for g in state["gaps"]]
    )
    yield from _list("Timeline", [f"{each['from']}  {summary(each)}" for each in state["timeline"]])
    verdict = state["verdict"]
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
