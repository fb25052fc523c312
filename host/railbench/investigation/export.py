"""A case's whole history as CSV, and its healthy values as an inspection file."""

from railbench.investigation.case import Case
from railbench.investigation.layout import QUANTITIES
from railbench.investigation.narrator import Narrator
from railbench.investigation.readings import Spot
from railbench.investigation.records import Entry
from railbench.spreadsheets import spreadsheet
from railbench.times import iso_time

_COLUMNS = (
    "circuit", "entry", "time", "author", "source", "subject",
    *Spot._fields, "value", "step", "text", "replaces",
)  # fmt: skip


def history_csv(case: Case) -> bytes:
    return spreadsheet(_COLUMNS, ((case.heading.circuit, *_cells(e)) for e in case.entries))


def inspection_csv(case: Case, language: str) -> bytes:
    """It has a row for every point, so it also serves as a form to fill in."""
    words = Narrator(case, language)
    rows = (
        (point, words.device(point - 1), *(case.healthy.get(Spot(point, q)) for q in QUANTITIES))
        for point in case.layout.points
    )
    return spreadsheet(("point", "after", "voltage (V)", "current (A)"), rows)


def _cells(entry: Entry) -> tuple[object, ...]:
    spot = entry.spot[:1] if entry.spot and entry.subject == "staff" else entry.spot or ()
    return (
        entry.number,
        iso_time(entry.time_ms),
        entry.author,
        entry.source,
        entry.subject,
        *(*spot, *[None] * len(Spot._fields))[: len(Spot._fields)],
        *(entry.amount or (None, None)),
        entry.text,
        " ".join(map(str, entry.replaces)),
    )
