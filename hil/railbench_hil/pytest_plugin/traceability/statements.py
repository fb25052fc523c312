"""Requirements as a project states them: the rows of Markdown tables that are headed `ID`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from railbench.errors import InputError
from railbench.files.reading import fold, read_text

MAX_STATEMENTS_BYTES = 4 * 1024 * 1024

_BORDER = re.compile(r"(?<!\\)\|")
_LINK = re.compile(r"\[([^\[\]]*)\]\([^()\s]*\)")


@dataclass(frozen=True)
class Statement:
    name: str
    text: str = ""
    group: str = ""
    """The heading above its table."""


def read_statements(paths: Iterable[Path]) -> dict[str, Statement]:
    statements: dict[str, Statement] = {}
    for path in paths:
        rows = list(_rows(path))
        if not rows:
            raise InputError(
                f"{path}: states no requirement. Add a table that starts | ID | requirement |."
            )
        for line, row in rows:
            if not row.name or not row.text:
                raise InputError(f"{path}: line {line}: lacks its ID or its text. Fill it in.")
            if row.name in statements:
                raise InputError(f"{path}: line {line}: {row.name} is stated twice. Remove one.")
            statements[row.name] = row
    return statements


def _rows(path: Path) -> Iterator[tuple[int, Statement]]:
    group, fenced = "", False
    first_heading: str | None = None
    for number, line in enumerate(read_text(path, MAX_STATEMENTS_BYTES).split("\n"), 1):
        fenced ^= line.lstrip().startswith("```")
        if fenced or line.startswith("#") or "|" not in line:
            first_heading = None
            if line.startswith("#") and not fenced:
                group = line.strip("# ")
            continue
        name, text, *_ = *map(_plain, _BORDER.split(line.strip().removeprefix("|"))), ""
        if first_heading is None:
            first_heading = fold(name.strip("*"))
        elif first_heading == "id" and line.strip("|-: \t"):
            yield number, Statement(name.strip("*"), text, group)


def _plain(cell: str) -> str:
    return _LINK.sub(r"\1", cell).replace("`", "").replace("\\|", "|").strip()
