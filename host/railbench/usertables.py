"""The one reader of CSV files, however a person or a spreadsheet saved them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from railbench.errors import InputError
from railbench.userfiles import fold, read_text

MAX_CSV_BYTES = 64 * 1024 * 1024
MAX_CSV_CELLS = 10_000_000

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 50
_LONGEST_NUMBER = 100
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\Z")
_NO_VALUE = {"", "-", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
# A spreadsheet's errors, such as #N/A and #DIV/0!, are no comments.
_NOT_A_ROW = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]\s*$)|```|:?-{3,}:?\s*$)")


@dataclass(frozen=True)
class UserTable:
    """A file's rows under its header. Columns are found by name, in any case or width."""

    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's line in the file
    delimiter: str

    @property
    def names(self) -> list[str]:
        """The columns' names as written, less any unit in brackets."""
        return [_name_and_unit(heading)[0] for heading in self.headings]

    def has(self, name: str) -> bool:
        return fold(name) in map(fold, self.names)

    def unit(self, name: str) -> str:
        """The unit in the column's heading, as in `Vs (V)`, or nothing."""
        return _name_and_unit(self.headings[self._place(name)])[1]

    def texts(self, name: str) -> list[str]:
        place = self._place(name)
        return [row[place].strip() for row in self.rows]

    def numbers(self, name: str, *, unit: str = "", empty_ok: bool = False) -> NDArray[np.float64]:
        """Finite numbers, with NaN for an empty cell. Heading and cells may name `unit`."""
        if unit and fold(self.unit(name)) not in ("", fold(unit)):
            raise InputError(
                f"{self.path}: column {name}: is in {self.unit(name)}. Convert it to {unit}."
            )
        cells = self.texts(name)
        if self._decimal_mark != "," and "_" not in "".join(cells):
            try:
                plain = np.array(cells, dtype=np.float64)
                if np.isfinite(plain).all():
                    return plain
            except ValueError:
                pass  # the slow way copes, or finds the cell to blame
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = self._number(cell, fold(unit), empty_ok)
            except ValueError as cause:
                raise self.error(row, name, str(cause)) from None
        return values

    def error(self, row: int, name: str, cause_and_mend: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}, column {name}: {cause_and_mend}")

    def _place(self, name: str) -> int:
        places = [place for place, each in enumerate(self.names) if fold(each) == fold(name)]
        if not places:
            known = ", ".join(filter(None, self.names))
            raise InputError(f"{self.path}: there is no column {name!r}. It has: {known}.")
        if len(places) > 1:
            raise InputError(f"{self.path}: column {name} is given twice. Remove one.")
        return places[0]

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark of the first number that can be read in one way only, or nothing."""
        for row in islice(self.rows, 1000):
            for cell in map(fold, row):
                found = re.fullmatch(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", cell)
                if found and not _GROUPED[found[1]].fullmatch(cell):
                    return found[1]
        return ""

    def _number(self, cell: str, unit: str, empty_ok: bool) -> float:
        if len(cell) > _LONGEST_NUMBER:
            raise ValueError(f"{cell[:40]!r}... is not a number. Correct it.")
        text = fold(cell).lstrip("'").replace("\u2212", "-")
        if text in _NO_VALUE:
            if empty_ok:
                return math.nan
            raise ValueError("there is no number. Fill it in, or remove the row.")
        text = re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", text.removesuffix(unit).strip())
        if "," in text and "." in text:
            whole, fraction = re.split(r"[.,](?=[^.,]*$)", text)
            if any(grouped.fullmatch(whole) for grouped in _GROUPED.values()):
                text = re.sub(r"[.,]", "", whole) + "." + fraction
        elif _GROUPED[","].fullmatch(text):
            mark = self._decimal_mark or ("," if self.delimiter == ";" else "")
            if not mark:
                raise ValueError(f"{cell!r} can be read in two ways. Write it with no comma.")
            text = text.replace(",", "." if mark == "," else "")
        elif self._decimal_mark == "," and _GROUPED["."].fullmatch(text):
            raise ValueError(f"{cell!r} has a point, but other numbers a decimal comma. Use one.")
        else:
            text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise ValueError(f"{cell[:40]!r} is not a number. Correct it.")
        return float(text)


def read_table(path: Path, required: Sequence[str], max_bytes: int = MAX_CSV_BYTES) -> UserTable:
    """The table whose header is the first line that names all the `required` columns."""
    text = read_text(path, max_bytes).rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    header_line, delimiter, headings = _find_header(path, text, required)
    width = len(headings)
    named = max(place for place, heading in enumerate(headings, 1) if heading.strip())
    rows: list[list[str]] = []
    lines = []
    for line, row in _rows(path, text, delimiter, header_line):
        if not "".join(row).strip() or row == headings or _NOT_A_ROW.match(row[0] or row[1]):
            continue
        if (len(rows) + 1) * width > MAX_CSV_CELLS:
            raise InputError(f"{path}: has over the limit of {MAX_CSV_CELLS:,} cells. Split it.")
        if len(row) != width:
            if len(row) < named or any(map(str.strip, row[width:])):
                raise InputError(
                    f"{path}: line {line}: has {len(row)} cells, but the header has {width}. "
                    f"Give each column one cell, and quote any cell that holds {delimiter!r}."
                )
            row = row[:width] + [""] * (width - len(row))
        rows.append(row)
        lines.append(line)
    if not rows:
        raise InputError(f"{path}: there are no rows below the header. Add some.")
    return UserTable(path, headings, rows, lines, delimiter)


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[int, str, list[str]]:
    fewest_missing, nearest_line = list(required), 0
    for line, content in enumerate(text.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES], 1):
        for delimiter in sorted(_DELIMITERS, key=content.count, reverse=True):
            try:
                headings = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            names = {fold(_name_and_unit(heading)[0]) for heading in headings}
            names |= {"".join(name.split()) for name in names if not name.isascii()}  # padded
            missing = [name for name in required if fold(name) not in names]
            if not missing:
                return line, delimiter, headings
            if len(missing) < len(fewest_missing):
                fewest_missing, nearest_line = missing, line
    place = f"line {nearest_line}: the header lacks" if nearest_line else "no header names"
    raise InputError(
        f"{path}: {place} {', '.join(fewest_missing)}. "
        f"Start the table with a line that names {','.join(required)}."
    )


def _rows(path: Path, text: str, delimiter: str, after: int) -> Iterator[tuple[int, list[str]]]:
    body = islice(io.StringIO(text), after, None)
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield after + reader.line_num, row
    except csv.Error as error:
        line = after + reader.line_num
        raise InputError(f"{path}: line {line}: {error}. Look for an unclosed quote.") from None


def _name_and_unit(heading: str) -> tuple[str, str]:
    text = heading.strip().removeprefix("#").strip()
    found = _UNIT.search(text)
    return (text[: found.start()].rstrip(), found[1].strip()) if found else (text, "")
