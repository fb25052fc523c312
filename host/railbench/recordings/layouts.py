"""Where a table of samples has its times, channels and units, as each instrument lays them out."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from railbench.errors import InputError
from railbench.files.grids import Grid, Row, origin_of
from railbench.files.reading import fold
from railbench.files.tables import name_and_unit

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "秒"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "ミリ秒"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec"), 1e-9),
}
_TIME = re.compile(r"(?:t|time|時間|時刻|経過時間)(?:[ _/-]+(\w+))?|(seconds?)")
_SYMBOLS = {
    **dict.fromkeys(("v", "volt", "volts"), "V"),
    **dict.fromkeys(("a", "amp", "ampere"), "A"),
    "watt": "W",
    "value": "",
}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
# Rigol's newer models: CH1V, and t0 = -0.1, tInc = 1e-06.
_WITH_SYMBOL = re.compile(r"(CH\d)([VAW])")
_SETTING = re.compile(r"(t0|tinc) *= *(.*?)s?")
# A Hioki's file starts so, and its times are in seconds.
_HIOKI = ("file name", "ファイル名")


class TimeColumn(NamedTuple):
    """How a table gives times: `start_s`, plus `tick_s` for each count in the column at `place`."""

    name: str
    place: int | None  # with no column, the rows are counted
    tick_s: float = 1
    start_s: float = 0
    unit: str = ""
    is_assumed: bool = False  # nothing in the file gives the unit


class ChannelColumn(NamedTuple):
    name: str
    unit: str
    place: int
    clock: TimeColumn


class TableLayout(NamedTuple):
    """A table's header and channels. `header` may stand for two rows or none; samples follow it."""

    header: Row
    channels: list[ChannelColumn]


class _Candidate(NamedTuple):
    """A row that may be the header, among the filled rows that share its delimiter."""

    origin: str
    titles: Sequence[Row]
    row: Row
    below: Sequence[Row]


def layout_of(grid: Grid) -> TableLayout | None:
    """The layout of the first header with samples straight below it, or else of the first."""
    filled, found = [row for row in grid.top if row.named], []
    for row in filled:
        alike = [each for each in filled if each.delimiter == row.delimiter]
        titles = [each for each in alike if each.last_line < row.first_line]
        below = [each for each in alike if each.first_line > row.last_line]
        candidate = _Candidate(origin_of(grid.path, grid.sheet), titles, row, below)
        if layout := _side_by_side(candidate) or _counted(candidate) or _timed(candidate):
            body = (each for each in alike if each.first_line > layout.header.last_line)
            first = next(body, row)
            if any(_is_number(_cell(first, each.clock.place or 0)) for each in layout.channels):
                return layout
            found.append(layout)
    return next((each for each in found if each.channels), found[0] if found else None)


def _side_by_side(candidate: _Candidate) -> TableLayout | None:
    """The layout of Tektronix's TDS and TBS: three columns of settings, then times and values."""
    row, channels = candidate.row, list[ChannelColumn]()
    for at, cell in enumerate(row.cells):
        if fold(cell) == "record length" and not _is_number(_cell(row, at + 2)):
            settings = {fold(_cell(each, at)): _cell(each, at + 1) for each in candidate.below}
            unit = settings.get("horizontal units", "s")
            if _is_number(_cell(row, at + 3)) and _is_number(_cell(row, at + 4)):
                clock = TimeColumn("time", at + 3, _tick_s(candidate, unit))
                name = settings.get("source") or str(len(channels) + 1)
                name = name_and_unit(name)[0] or name
                channels.append(
                    ChannelColumn(name, _symbol(settings.get("vertical units", "")), at + 4, clock)
                )
    # The first row is a sample too.
    header = row._replace(last_line=row.first_line - 1, cells=["-"] * row.named)
    return TableLayout(header, channels) if channels else None


def _counted(candidate: _Candidate) -> TableLayout | None:
    """Rigol's layout: the header gives a start and an increment, and rows may be numbered."""
    row, units, counts = candidate.row, None, None
    names = list(map(fold, row.cells))
    settings = {found[1]: found for found in map(_SETTING.fullmatch, names) if found}
    if {"x", "start", "increment"} <= set(names) and candidate.below:
        units, counts = candidate.below[0], names.index("x")
        unused = [names.index("start"), names.index("increment")]
        texts = [_cell(units, place) for place in unused]
    elif len(settings) == 2:
        unused = [names.index(settings[key][0]) for key in ("t0", "tinc")]
        texts = [settings[key][2] for key in ("t0", "tinc")]
    else:
        return None
    if not all(map(_is_number, texts)):
        raise InputError(
            f"{candidate.origin}: line {(units or row).first_line}: the start or the increment "
            "is not a number. Export the file again."
        )
    start_s, tick_s = (float(text.replace(",", ".")) for text in texts)
    clock = TimeColumn("X" if units else "tInc", counts, tick_s, start_s)
    places = [place for place in range(row.named) if place not in unused]
    # The rows have no cells under a start and an increment that come last.
    cells = row.cells[: max(places, default=0) + 1]
    header = row._replace(last_line=(units or row).last_line, cells=cells)
    clocks = {place: clock for place in places if place != counts}
    return TableLayout(header, _channels(candidate, units, clocks))


def _timed(candidate: _Candidate) -> TableLayout | None:
    """The usual layout: times in one column or one for each channel, and perhaps a row of units."""
    row, units = candidate.row, _units_row(candidate)
    places = [place for place in range(row.named) if _names_time(row, place)]
    if units and not places:
        places = _times_in(units)
    if not places:
        return None
    stated = {place: _time_unit(candidate, units, place) for place in places}
    # Beside t_s, a bare Time is the time of day, and a T may be a temperature.
    places = [place for place in places if stated[place] in _SECONDS] or places
    clocks = {}
    for place in places:
        name, unit = name_and_unit(_cell(row, place))[0] or "time", stated[place]
        if unit and unit not in _SECONDS and not _has_samples(candidate, units, place):
            return None
        clocks[place] = TimeColumn(name, place, _tick_s(candidate, unit or "s"), 0, unit, not unit)
    nearest = {
        place: clocks[max((each for each in places if each < place), default=places[0])]
        for place in range(row.named)
        if place not in clocks
    }
    header = row._replace(last_line=(units or row).last_line)
    return TableLayout(header, _channels(candidate, units, nearest))


def _units_row(candidate: _Candidate) -> Row | None:
    """The next row, if it has no figure, and has a unit of time or nothing under the times."""
    row, under = candidate.row, candidate.below[0] if candidate.below else None
    if under is None or re.search(r"(?<![^\W\d])\d", " ".join(under.cells)):
        return None
    if times := [place for place in range(row.named) if _names_time(row, place)]:
        is_units = any(_unit_in(under, place) in ("", *_SECONDS) for place in times)
        return under if is_units else None
    # A setting such as `Horizontal Units,s` is no row of units.
    times = _times_in(under)
    has_symbol = any(fold(cell) in _SYMBOLS for cell in under.cells if cell)
    is_units = bool(times) and (times[0] == 0 or has_symbol)
    return under if is_units and 1 < under.named == row.named else None


def _times_in(units: Row) -> list[int]:
    return [place for place in range(units.named) if _unit_in(units, place) in _SECONDS]


def _names_time(row: Row, place: int) -> bool:
    name = fold(name_and_unit(row.cells[place])[0])
    if found := _TIME.fullmatch(name):
        return not found[1] or found[1] in _SECONDS
    return place == 0 and name == "x"


def _time_unit(candidate: _Candidate, units: Row | None, place: int) -> str:
    """The times' unit, from the heading, the row of units or the titles (a Siglent's screen's)."""
    name, unit = map(fold, name_and_unit(_cell(candidate.row, place)))
    named = (found[1] or found[2]) if (found := _TIME.fullmatch(name)) else ""
    given = set(filter(None, (named, unit, _unit_in(units, place) if units else "")))
    if len({_SECONDS.get(each) for each in given}) > 1:
        raise InputError(
            f"{candidate.origin}: line {candidate.row.first_line}: the times are said to be in "
            f"{' and in '.join(sorted(given))}. Name one unit."
        )
    if given:
        return min(given, key=len)
    if any(fold(title.cells[0]) in _HIOKI for title in candidate.titles):
        return "s"
    return fold(_title(candidate, "horizontal units", place + 1))


def _channels(
    candidate: _Candidate, units: Row | None, clocks: dict[int, TimeColumn]
) -> list[ChannelColumn]:
    channels = []
    for place, clock in clocks.items():
        name, unit = name_and_unit(candidate.row.cells[place])
        if not unit and fold(clock.name) != "t_s" and (found := _WITH_SYMBOL.fullmatch(name)):
            name, unit = found.groups()
        unit = unit or _symbol(_cell(units, place).strip("()[]") if units else "")
        unit = unit or _symbol(_title(candidate, "vertical units", place).rpartition(":")[2])
        if name:
            channels.append(ChannelColumn(name, unit, place, clock))
    return channels


def _has_samples(candidate: _Candidate, units: Row | None, place: int) -> bool:
    return any(_is_number(_cell(row, place)) for row in candidate.below[bool(units) :][:1])


def _tick_s(candidate: _Candidate, unit: str) -> float:
    if fold(unit) not in _SECONDS:
        raise InputError(
            f"{candidate.origin}: line {candidate.row.first_line}: the times are in "
            f"{unit[:20]!r}. Give them in s, ms, us or ns."
        )
    return _SECONDS[fold(unit)]


def _title(candidate: _Candidate, setting: str, place: int) -> str:
    """What a row of settings above the header gives for a column, or nothing."""
    rows = (row for row in candidate.titles if setting in map(fold, row.cells))
    cell = next((_cell(row, place) for row in rows), "")
    return "" if fold(cell) == setting else cell


def _unit_in(units: Row, place: int) -> str:
    return fold(_cell(units, place)).strip("()[]")


def _symbol(unit: str) -> str:
    return _SYMBOLS.get(fold(unit), unit)


def _cell(row: Row, place: int) -> str:
    return row.cells[place].strip() if place < len(row.cells) else ""


def _is_number(text: str) -> bool:
    return len(text) < 100 and bool(_NUMBER.fullmatch(text.lower()))
