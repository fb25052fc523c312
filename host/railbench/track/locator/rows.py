"""A user's file of readings: a row for each circuit."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from railbench.files.reading import fold
from railbench.files.tables import UserTable, read_table
from railbench.track.locator.mixture import Floats
from railbench.track.names import READINGS, TYPES, UNITS

MAX_ROWS_BYTES = 32 * 1024 * 1024


class Rows(NamedTuple):
    lines: list[int]
    types: Floats
    readings: Floats
    relays: list[str]


def read_rows(path: Path) -> Rows:
    table = read_table(path, ("type", *READINGS), MAX_ROWS_BYTES)
    types = table.numbers("type")
    for row in np.flatnonzero(~np.isin(types, list(TYPES))).tolist():
        raise table.error(row, "type", f"there is no type {types[row]:g}. Choose from 1 to 7.")
    columns = [_column(table, name, unit) for name, unit in zip(READINGS, UNITS, strict=True)]
    relays = [fold(cell) for cell in table.texts("relay")] if table.has("relay") else []
    for row, relay in enumerate(relays):
        if relay not in ("up", "down", "unknown", ""):
            raise table.error(row, "relay", f"{relay!r} is no state. Write up, down or unknown.")
    return Rows(table.lines, types, np.column_stack(columns), relays)


def _column(table: UserTable, name: str, unit: str) -> Floats:
    values = table.numbers(name, unit=unit, empty_ok=True)
    for row in np.flatnonzero(values < 0).tolist():
        raise table.error(row, name, f"{values[row]:g} is negative. Give the RMS value.")
    return values
