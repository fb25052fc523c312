"""A user's file of readings: a row for each circuit, failed or at an inspection."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from railbench.files.reading import fold
from railbench.files.tables import UserTable, read_table
from railbench.track.locator.mixture import Floats
from railbench.track.names import OTHER_TYPE, READINGS, TYPES, UNITS

MAX_ROWS_BYTES = 32 * 1024 * 1024


class Rows(NamedTuple):
    lines: list[int]
    types: Floats
    readings: Floats
    relays: list[str]
    circuits: list[str]  # their names, where the file gives them


def read_rows(path: Path, *, typed: bool = True) -> Rows:
    """Read the file. Unless `typed`, a row may have no type, which gives `OTHER_TYPE`."""
    table = read_table(path, ("type", *READINGS) if typed else READINGS, MAX_ROWS_BYTES)
    types = np.full(len(table.lines), np.nan)
    if table.has("type"):
        types = table.numbers("type", empty_ok=True)
    for row in np.flatnonzero(~np.isin(types, list(TYPES)) & (typed | ~np.isnan(types))).tolist():
        what = "number" if np.isnan(types[row]) else f"type {types[row]:g}"
        mend = "Choose from 1 to 7. For another circuit, leave it empty and give --healthy."
        raise table.error(row, "type", f"there is no {what}. {mend}")
    columns = [_column(table, name, unit) for name, unit in zip(READINGS, UNITS, strict=True)]
    relays = [fold(cell) for cell in _texts(table, "relay")]
    for row, relay in enumerate(relays):
        if relay not in ("up", "down", "unknown", ""):
            raise table.error(row, "relay", f"{relay!r} is no state. Write up, down or unknown.")
    types = np.nan_to_num(types, nan=OTHER_TYPE)
    return Rows(table.lines, types, np.column_stack(columns), relays, _texts(table, "circuit"))


def _texts(table: UserTable, name: str) -> list[str]:
    return table.texts(name) if table.has(name) else [""] * len(table.lines)


def _column(table: UserTable, name: str, unit: str) -> Floats:
    values = table.numbers(name, unit=unit, empty_ok=True)
    for row in np.flatnonzero(values < 0).tolist():
        raise table.error(row, name, f"{values[row]:g} is negative. Give the RMS value.")
    return values
