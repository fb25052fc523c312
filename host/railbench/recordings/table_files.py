"""Reads CSV and .xlsx with a row for each sample, from a person, an oscilloscope or a logger."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from railbench.errors import InputError
from railbench.files.grids import Grid, read_grids
from railbench.files.reading import note
from railbench.files.tables import (
    MAX_CSV_BYTES,
    UserTable,
    check_one_sheet,
    note_unread,
    table_under,
)
from railbench.recordings.layouts import ChannelColumn, TableLayout, layout_of
from railbench.recordings.recording import Recording, channel_index, check_finite, evenly_spaced

_NUMBER_START = re.compile(r"\W*\d")


def read_samples(path: Path, wanted: str | None) -> Recording:
    grid, layout = _one_layout(path)
    table = table_under(grid, layout.header)
    if not table.rows:
        raise InputError(f"{path}: there are no rows below the header. Add some.")
    channels = layout.channels
    if wanted is None:
        channels = [each for each in channels if not _is_text(table, each)] or channels
    channel = channels[channel_index(path, [each.name for each in channels], wanted)]
    clock = channel.clock
    values = _with_only(table, channel.place, channel.name).numbers(channel.name, unit=channel.unit)
    check_finite(values, lambda row, cause: table.error(row, channel.name, cause))
    if clock.place is None:
        ticks = np.arange(len(values), dtype=np.float64)
    else:
        ticks = _with_only(table, clock.place, clock.name).numbers(clock.name, unit=clock.unit)
    with np.errstate(all="ignore"):  # What overflows is refused below.
        times_s = clock.start_s + clock.tick_s * ticks
    values, rate_hz = evenly_spaced(
        times_s, values, lambda row, cause: table.error(row, clock.name, cause)
    )
    if clock.is_assumed:
        note(
            f"{path}: column {clock.name} names no unit, and is read as seconds. "
            "If it is not, head it as in Time (ms)."
        )
    return Recording(path, channel.name, channel.unit, values, rate_hz, float(times_s[0]))


def _one_layout(path: Path) -> tuple[Grid, TableLayout]:
    layouts = {grid: layout_of(grid) for grid in read_grids(path, MAX_CSV_BYTES)}
    found = [(grid, layout) for grid, layout in layouts.items() if layout]
    if not found:
        raise InputError(
            f"{path}: no header names a column of times. "
            "Start the table with a line such as t_s,CH1 or Time (ms),CH1."
        )
    check_one_sheet(path, [grid.sheet for grid, _ in found])
    header, channels = found[0][1]
    places = [each.clock.place or 0 for each in channels[:1]]
    for grid, layout in layouts.items():
        note_unread(grid, header if layout else None, header.named, places)
    return found[0]


def _is_text(table: UserTable, channel: ChannelColumn) -> bool:
    """Whether the column is one of remarks: no cell of it starts as a number does."""
    return not any(_NUMBER_START.match(row[channel.place]) for row in table.rows)


def _with_only(table: UserTable, place: int, name: str) -> UserTable:
    """The table with a name for that column alone: instruments leave names out, or repeat them."""
    return replace(table, headings=[*[""] * place, f"{name} ()"])
