"""The one reader of CSV and .xlsx tables, however a person or a spreadsheet saved them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.errors import InputError
from railbench.userfiles import fold, plain_width, read_text

MAX_CSV_BYTES = 64 * 1024 * 1024
MAX_CSV_CELLS = 10_000_000
WORKBOOKS = (".xlsx", ".xlsm")

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 50
_LONGEST_NUMBER = 100
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\Z")
_NO_VALUE = {"", "-", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
# A spreadsheet's errors, such as #N/A and #DIV/0!, are no comments.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]\s*$)|```)")
_RULE = re.compile(r"\s*(:?-{3,}:?\s*)?")


@dataclass(frozen=True)
class UserTable:
    """A file's rows under its header. Columns are found by name, in any case or width."""

    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's line in the file
    delimiter: str
    above: Sequence[str] = ()  # the row over the header
    sheet: str = ""  # of a workbook

    @property
    def origin(self) -> str:
        """The file, and the sheet if it has sheets."""
        return _origin(self.path, self.sheet)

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
        return [unicodedata.normalize("NFKC", row[place]).strip() for row in self.rows]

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
        return InputError(f"{self.origin}: line {self.lines[row]}, column {name}: {cause_and_mend}")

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


class _Header(NamedTuple):
    last_line: int
    headings: list[str]
    delimiter: str = ""


def read_table(path: Path, required: Sequence[str], max_bytes: int = MAX_CSV_BYTES) -> UserTable:
    """The table whose header is the first line that names all the `required` columns."""
    first, *others = read_tables(path, required, max_bytes)
    if others:
        raise InputError(
            f"{path}: sheets {first.sheet} and {others[0].sheet} both hold a table. Hide one."
        )
    return first


def read_tables(
    path: Path, required: Sequence[str], max_bytes: int, *, short_rows: bool = False
) -> list[UserTable]:
    """A CSV file's table, or that of each sheet which has the header.

    With `short_rows`, a row that lacks cells, as a footer may, is left for the caller to judge.
    """
    if path.suffix.lower() in WORKBOOKS:
        tables = _of_workbook(path, required, max_bytes)
    else:
        tables = [_of_text(path, required, max_bytes, short_rows)]
    if not any(table.rows for table in tables):
        raise InputError(f"{path}: there are no rows below the header. Add some.")
    return [table for table in tables if table.rows]


def _of_text(path: Path, required: Sequence[str], max_bytes: int, short_rows: bool) -> UserTable:
    text = _cleaned(read_text(path, max_bytes).rstrip("\x1a"))
    top = list(islice(io.StringIO(text), 2 * _MAX_TITLE_LINES))
    first_line, header = _find_header(path, _first_rows(top), required)
    over = [each for _, each in _first_rows(top) if each.last_line == first_line - 1]
    above = next((each.headings for each in over if each.delimiter == header.delimiter), [])
    table = UserTable(path, header.headings, [], [], header.delimiter, above)
    return _filled(table, _rows(path, text, header.delimiter, header.last_line), short_rows)


def _of_workbook(path: Path, required: Sequence[str], max_bytes: int) -> list[UserTable]:
    from railbench.workbooks import read_sheets

    tables, tops = [], []
    for name, rows, doubts in read_sheets(path, max_bytes):
        width = max(map(max, rows.values()), default=0)
        top = [(n, _Header(n, _spread(rows[n], width))) for n in islice(rows, _MAX_TITLE_LINES)]
        tops += top
        if header := next((each for _, each in top if not _lacking(each, required)), None):
            line = header.last_line
            for (row, column), cause in doubts.items():
                if row > line and row in rows and column <= width:
                    raise InputError(f"{_origin(path, name)}: row {row}, column {column}: {cause}")
            above = _spread(rows.get(line - 1, {}), width)
            table = UserTable(path, header.headings, [], [], "", above, name)
            body = ((n, _spread(cells, width)) for n, cells in rows.items() if n > line)
            tables.append(_filled(table, body, short_rows=False))
    if not tables:
        _find_header(path, tops, required)  # which says what is lacking
    return tables


def _filled(table: UserTable, body: Iterable[tuple[int, list[str]]], short_rows: bool) -> UserTable:
    headings, width = table.headings, len(table.headings)
    named = max(place for place, heading in enumerate(headings, 1) if heading.strip())
    for line, row in body:
        is_usual = row and row[0][:1].isalnum()  # which saves time in a long recording
        if row == headings or not (is_usual or _is_data(row, named, width)):
            continue
        if (len(table.rows) + 1) * width > MAX_CSV_CELLS:
            raise InputError(
                f"{table.origin}: has over the limit of {MAX_CSV_CELLS:,} cells. Split it."
            )
        if len(row) != width and not (short_rows and len(row) < named):
            if len(row) < named or any(map(str.strip, row[width:])):
                raise InputError(
                    f"{table.origin}: line {line}: has {len(row)} cells, but the header has "
                    f"{width}. Give each column one cell, and quote any cell that holds "
                    f"{table.delimiter!r}."
                )
            row = row[:width] + [""] * (width - len(row))
        table.rows.append(row)
        table.lines.append(line)
    return table


def _is_data(row: list[str], named: int, width: int) -> bool:
    """Whether it is no empty row, rule or comment. A name such as #2 may start a row of data."""
    if all(map(_RULE.fullmatch, row)):
        return False
    start = 0 if row[0] else 1
    if not _COMMENT.match(row[start]):
        return True
    fits = len(row) > named // 2 and not any(map(str.strip, row[width:]))
    return fits and any(map(str.isdigit, "".join(row[start + 1 :])))


def _first_rows(lines: list[str]) -> Iterator[tuple[int, _Header]]:
    """Each way to read a row from each of the first lines. A quoted cell may hold line breaks."""
    for start, content in enumerate(lines[:_MAX_TITLE_LINES]):
        for delimiter in sorted(_DELIMITERS, key=content.count, reverse=True):
            reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
            try:
                cells = next(reader)
            except csv.Error:
                continue
            yield start + 1, _Header(start + reader.line_num, cells, delimiter)


def _find_header(
    path: Path, rows: Iterable[tuple[int, _Header]], required: Sequence[str]
) -> tuple[int, _Header]:
    fewest_missing, nearest_line = list(required), 0
    for line, header in rows:
        if not (missing := _lacking(header, required)):
            return line, header
        if len(missing) < len(fewest_missing):
            fewest_missing, nearest_line = missing, line
    place = f"line {nearest_line}: the header lacks" if nearest_line else "no header names"
    raise InputError(
        f"{path}: {place} {', '.join(fewest_missing)}. "
        f"Start the table with a line that names {','.join(required)}."
    )


def _lacking(header: _Header, required: Sequence[str]) -> list[str]:
    names = {fold(_name_and_unit(heading)[0]) for heading in header.headings}
    names |= {"".join(name.split()) for name in names if not name.isascii()}  # padded
    return [name for name in required if fold(name) not in names]


def _rows(path: Path, text: str, delimiter: str, after: int) -> Iterator[tuple[int, list[str]]]:
    body = islice(io.StringIO(text), after, None)
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield after + reader.line_num, row
    except csv.Error as error:
        line = after + reader.line_num
        raise InputError(f"{path}: line {line}: {error}. Look for an unclosed quote.") from None


def _spread(cells: dict[int, str], width: int) -> list[str]:
    return [_cleaned(cells[column]) if column in cells else "" for column in range(1, width + 1)]


def _cleaned(text: str) -> str:
    return plain_width(text.replace("\ufeff", "").replace("\u200b", ""))


def _origin(path: Path, sheet: str) -> str:
    return f"{path}: sheet {sheet}" if sheet else str(path)


def _name_and_unit(heading: str) -> tuple[str, str]:
    text = unicodedata.normalize("NFKC", heading).strip().removeprefix("#").strip()
    found = _UNIT.search(text)
    return (text[: found.start()].rstrip(), found[1].strip()) if found else (text, "")
