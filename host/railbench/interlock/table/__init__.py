"""Interlocking tables: three formats, one model."""

from pathlib import Path

from railbench.errors import InputError
from railbench.interlock.table.japanese import read_japanese
from railbench.interlock.table.model import Table
from railbench.interlock.table.own import read_own
from railbench.interlock.table.swtbahn import read_swtbahn
from railbench.usertables import WORKBOOKS

_READERS = {
    ".toml": read_own,
    **dict.fromkeys((".csv", ".tsv", ".txt", *WORKBOOKS), read_japanese),
    **dict.fromkeys((".yml", ".yaml"), read_swtbahn),
}


def load_table(path: Path) -> Table:
    """Read a table in the format that its name ends in."""
    if path.suffix.lower() not in _READERS:
        raise InputError(
            f"{path}: is no table that is known. Name a .toml, .csv, .xlsx or .yml file."
        )
    return _READERS[path.suffix.lower()](path)
