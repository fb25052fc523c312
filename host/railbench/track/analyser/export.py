"""A session as CSV."""

from collections.abc import Iterator
from heapq import merge

from railbench.files.spreadsheets import spreadsheet
from railbench.files.times import iso_time
from railbench.track.analyser.episodes import episode_of
from railbench.track.analyser.records import Entry, Loss, flaw_names
from railbench.track.analyser.session import Session
from railbench.track.analyser.timeline import Timeline
from railbench.track.names import READINGS

_COLUMNS = ("circuit", "point", "time", *Entry._fields[2:], "gap")


def readings_csv(session: Session) -> bytes:
    """Every reading in order of time, with a row for each gap."""
    name = session.heading.name
    records: Iterator[Entry | Loss] = merge(
        session.entries(), session.losses(), key=lambda record: record.time_ms
    )
    rows = ((name, each.point, iso_time(each.time_ms), *_cells(each)) for each in records)
    return spreadsheet(_COLUMNS, rows)


def aligned_csv(session: Session) -> bytes:
    """A row for each second that was judged, which `track locate` can read."""
    name, circuit_type = session.heading.name, session.heading.type or ""
    timeline = Timeline(session)
    episodes = timeline.episodes()
    rows = (
        (
            *(name, iso_time(moment.time_ms, "seconds"), circuit_type, *moment.readings),
            *("unknown", episode_of(moment, episodes).summary),
        )
        for moment in timeline.moments()
    )
    return spreadsheet(("circuit", "time", "type", *READINGS, "relay", "verdict"), rows)


def _cells(record: Entry | Loss) -> tuple[object, ...]:
    if isinstance(record, Loss):
        return (record.boot_id, record.first, *[""] * 8, record.describe())
    flaws = (" ".join(flaw_names(bits)) for bits in record[7:10])
    return (*record[2:7], *flaws, record.hz, int(record.smet), "")
