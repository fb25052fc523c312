"""Circuits' own readings from inspections, and which of them belong to a given circuit."""

import math
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from railbench.errors import InputError
from railbench.files.reading import fold
from railbench.track.locator.mixture import Floats
from railbench.track.locator.rows import Rows, read_rows
from railbench.track.names import FLOOR, OTHER_TYPE, READINGS, TYPES, UNITS

# One circuit's healthy voltages are never further apart. Its currents follow the weather.
_MOST_APART = 1.5


class Inspected(NamedTuple):
    type: int
    readings: tuple[float | None, ...]


class HealthyFile:
    """Healthy readings, laid out as for `track locate`. A circuit's rows give their medians."""

    def __init__(self, path: Path) -> None:
        self._path, self._rows = path, read_rows(path, typed=False)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        name = ""
        for row, cell in enumerate(self._rows.circuits):
            name = _key(cell) or name  # an empty cell, as under a merged one, repeats the one above
            self._by_name[name].append(row)

    def of(self, name: str, circuit_type: int) -> Inspected:
        """One circuit's readings. Its name and its type count where both sides have one."""
        rows = self._rows_named(name)
        if circuit_type != OTHER_TYPE:
            rows = [row for row in rows if self._rows.types[row] in (circuit_type, OTHER_TYPE)]
        if not rows:
            raise InputError(
                f"{self._path}: has no row of type {circuit_type}{f' for {name}' if name else ''}. "
                "Correct the type, or add the circuit's readings."
            )
        types = {circuit_type, *map(int, self._rows.types[rows])} - {OTHER_TYPE}
        if len(types) > 1:
            raise InputError(f"{self._path}: holds circuits of several types. Say which is meant.")
        self._check(rows)
        columns = self._rows.readings[rows].T.tolist()
        taken = ([value for value in column if not math.isnan(value)] for column in columns)
        medians = tuple(median(values) if values else None for values in taken)
        found = Inspected(max(types, default=OTHER_TYPE), medians)
        relay_v = medians[READINGS.index("Vr")]
        if found.type in TYPES and relay_v is not None and relay_v < TYPES[found.type].ratio / 2:
            raise InputError(
                f"{self._path}: line {self._rows.lines[rows[0]]}: is no healthy circuit of type "
                f"{found.type}, since {relay_v:g} V would not lift its relay. Give readings that "
                "were taken with the relay up, or leave the type out."
            )
        return found

    def for_rows(self, rows: Rows) -> tuple[Floats, Floats]:
        """Each row's type, and its healthy readings."""
        circuits = list(zip(rows.circuits, map(int, rows.types), strict=True))
        found = {circuit: self.of(*circuit) for circuit in dict.fromkeys(circuits)}
        types, readings = zip(*(found[circuit] for circuit in circuits), strict=True)
        return np.array(types, dtype=float), np.array(readings, dtype=float)

    def _rows_named(self, name: str) -> list[int]:
        if len(self._by_name) == 1 and (not name or "" in self._by_name):
            return next(iter(self._by_name.values()))
        if not name:
            raise InputError(
                f"{self._path}: holds several circuits. Say which is meant, in a column named "
                "circuit or with --name."
            )
        if _key(name) not in self._by_name:
            raise InputError(
                f"{self._path}: has no circuit {name}. Correct the name, or add its readings."
            )
        return self._by_name[_key(name)]

    def _check(self, rows: list[int]) -> None:
        lines, readings = np.array(self._rows.lines)[rows], self._rows.readings[rows]
        for row, line, values in zip(rows, lines, readings, strict=True):
            if self._rows.relays[row] == "down" or not (values >= FLOOR).any():
                cause = "its relay is down" if (values >= FLOOR).any() else "nothing reads 0.1"
                raise InputError(
                    f"{self._path}: line {line}: is no healthy circuit, since {cause}. "
                    "Give readings that were taken with the relay up."
                )
        for name, unit, column in zip(READINGS, UNITS, readings.T, strict=True):
            if unit == "V" and not np.isnan(column).all():
                low, high = np.nanargmin(column), np.nanargmax(column)
                if column[high] > _MOST_APART * max(column[low], FLOOR):
                    raise InputError(
                        f"{self._path}: {name} is {column[low]:g} V on line {lines[low]} and "
                        f"{column[high]:g} V on line {lines[high]}, which is not one healthy "
                        "circuit. Remove a row, or name each in a column named circuit."
                    )


def _key(name: str) -> str:
    """A name as it compares, without a spreadsheet's leading apostrophe."""
    return fold(name).lstrip("'")
