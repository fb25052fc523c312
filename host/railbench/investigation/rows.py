"""Builds a case from its database rows. Raises sqlite3.DataError for a damaged row."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Annotated, Any

from pydantic import Field, Json

from railbench.files.databases import UtcMs, checked_rows
from railbench.investigation.amounts import Amount
from railbench.investigation.case import Case
from railbench.investigation.catalogue import MAX_LENGTH_M
from railbench.investigation.layout import MAX_DEVICES
from railbench.investigation.readings import Spot
from railbench.investigation.records import Entry, Heading, Source, Subject
from railbench.languages import phrase

_Size = Annotated[float, Field(ge=0, le=1e12)]
_CASE: Any = tuple[UtcMs, Json[Heading]]
_ENTRY: Any = tuple[int, UtcMs, Subject, str, Source, str, Json[tuple[int, ...]]]
_SPOT: Any = Spot | None
_AMOUNT: Any = tuple[_Size, _Size] | tuple[None, None]
_ROW: Any = tuple[_ENTRY, _SPOT, _AMOUNT]

ENTRY_COLUMNS = (
    "number, time_ms, subject, author, source, text, replaces, "
    "point, quantity, action, at, value, step"
)


def empty_case(number: int, row: tuple[Any, ...]) -> Case:
    [(opened_ms, heading)] = checked_rows(_CASE, [row])
    case = Case(number, opened_ms, heading, ())
    if not (
        2 <= len(heading.devices) <= MAX_DEVICES
        and all(0 <= device.length_m <= MAX_LENGTH_M for device in heading.devices)
        and all(point in case.layout.points for point in heading.measurers.values())
    ):
        raise sqlite3.DataError(phrase("the circuit of case {number} is damaged", number))
    return case


def entries_after(known: Case, rows: Iterable[tuple[Any, ...]]) -> Iterator[Entry]:
    """The entries that follow those of `known`, from rows of ENTRY_COLUMNS."""
    parts = ((row[:7], None if row[7] is None else row[7:11], row[11:]) for row in rows)
    for due, (words, spot, (value, step)) in enumerate(
        checked_rows(_ROW, parts), known.revision + 1
    ):
        number, time_ms, subject, author, source, text, replaces = words
        if spot is None:
            placed = subject not in ("reading", "healthy", "staff")
        else:
            placed = {spot.point, spot.at or spot.point} <= {*known.layout.points}
        if number != due or not placed or not all(0 < each < number for each in replaces):
            raise sqlite3.DataError(
                phrase("entry {entry} of case {number} is damaged", due, known.number)
            )
        amount = None if value is None else Amount(value, step)
        yield Entry(subject, spot, amount, text, replaces, author, source, number, time_ms)
