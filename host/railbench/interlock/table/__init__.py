"""Reads an interlocking table, in any of three formats, into one model."""

from dataclasses import replace
from pathlib import Path

from railbench.errors import InputError
from railbench.files.grids import WORKBOOKS
from railbench.interlock.table.japanese import read_japanese
from railbench.interlock.table.model import Table
from railbench.interlock.table.overlaps import with_overlaps
from railbench.interlock.table.separate_plan import with_layout
from railbench.interlock.table.swtbahn import read_swtbahn
from railbench.interlock.table.toml_file import read_plan, read_toml_table
from railbench.interlock.table.ways import with_ways


def load_table(path: Path, layout: Path | None = None) -> Table:
    """Read a table in the format that its name ends in, with its own plan or that of `layout`."""
    source = read_plan(layout) if layout else None
    table = _read(path, list(source.plan.tracks) if source and source.plan else [])
    if layout and source:
        table = with_layout(table, source, layout)
        if path.suffix.lower() != ".toml":  # the only format that can say so itself
            table = replace(table, style=source.style)
    return with_overlaps(with_ways(table, table.plan) if table.plan else table)


def _read(path: Path, tracks: list[str]) -> Table:
    """Read by the file's ending. `tracks` count as tracks, whatever their names end in."""
    ending = path.suffix.lower()
    if ending == ".toml":
        return read_toml_table(path, tracks)
    if ending in (".csv", ".tsv", ".txt", *WORKBOOKS):
        return read_japanese(path, tracks)
    if ending in (".yml", ".yaml"):
        return read_swtbahn(path)
    raise InputError(f"{path}: is no table that is known. Name a .toml, .csv, .xlsx or .yml file.")
