"""Plain tables for the command line."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table

_PIPE_COLUMNS = 400


def plain_console() -> Console:
    """A console that reads no markup in users' text, and wraps no table's rows in a pipe."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_COLUMNS
    return console


def plain_table(*headings: str, rows: Iterable[Iterable[str | None]] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table
