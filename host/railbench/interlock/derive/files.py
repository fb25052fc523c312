"""A derived table as the text of a file, which says of itself whether it has been edited."""

import csv
import hashlib
import io
import re
from pathlib import Path
from typing import Any

import tomli_w

from railbench.errors import InputError
from railbench.interlock.derive.rows import Row
from railbench.interlock.table.model import MAX_TABLE_BYTES, Table
from railbench.userfiles import fold, read_toml

_BLANK_SEAL = "derived-" + "0" * 12
_SEAL = re.compile(r"derived-[0-9a-f]{12}")

_HEADER = "名称,,,,番号,,鎖錠,,信号制御又はてっ査鎖錠,進路鎖錠,接近鎖錠又は保留鎖錠,,方式,記事"
_KINDS = {
    "home": "場内信号機",
    "starter": "出発信号機",
    "shunt": "入換信号機",
    "calling-on": "誘導信号機",
}


def table_text(rows: dict[str, Row], source: Table, plan: Path, out: Path) -> str:
    """In the format that the name of `out` ends in. TOML takes the plan along."""
    if out.suffix.lower() not in (".toml", ".csv"):
        raise InputError(f"{out}: a table is written as TOML or CSV. Name a .toml or .csv file.")
    text = _csv(rows, source) if out.suffix.lower() == ".csv" else _toml(rows, source, plan)
    return _sealed(text)


def is_as_derived(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            text = file.read(MAX_TABLE_BYTES).decode(errors="replace")
    except OSError:
        return False
    return bool(_SEAL.search(text)) and text == _sealed(_SEAL.sub(_BLANK_SEAL, text, count=1))


def _sealed(text: str) -> str:
    return text.replace(_BLANK_SEAL, f"derived-{hashlib.sha256(text.encode()).hexdigest()[:12]}", 1)


def _toml(rows: dict[str, Row], source: Table, plan: Path) -> str:
    left_out = ("format", "name", "routes", "levers")
    kept = {key: value for key, value in read_toml(plan).items() if fold(key) not in left_out}
    routes = {name: {k: v for k, v in row._asdict().items() if v} for name, row in rows.items()}
    tables: dict[str, Any] = {"format": 1, "name": source.name, **kept, "routes": routes}
    note = f"# {_BLANK_SEAL}: `railbench interlock derive` does not replace this once it is edited."
    return f"{note}\n{tomli_w.dumps(tables)}"


def _csv(rows: dict[str, Row], source: Table) -> str:
    lines = [_HEADER.split(",")]
    for row in rows.values():
        cells = (row.points, row.locks, row.tracks, row.sections, row.approach)
        names = [_KINDS[row.kind], row.start, "-", row.end, row.lever, row.button]
        lines.append(
            [*names, *map(_in_japanese, cells), f"(({row.release_s}秒))", "保留 自動復位", ""]
        )
    for name, point in source.points.items():
        kind = "転てつ器(現場扱い)" if point.by_hand else "転てつ器"
        machines = f"({point.machines}動)" if point.machines > 1 else ""
        lines.append([kind, machines, "", "", name, "", "", "", " ".join(point.tracks), *[""] * 5])
    lines[1][-1] = _BLANK_SEAL
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return "\ufeff" + text.getvalue()  # without the mark, spreadsheets take it for Shift_JIS


def _in_japanese(cell: str) -> str:
    return re.sub(r" when (\d+)s}", r" when \1秒}", cell).replace(" when ", " 但 ")
