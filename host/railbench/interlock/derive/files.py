"""Writes a derived table as a file, which tells of itself whether it has been edited."""

import csv
import hashlib
import io
import re
from pathlib import Path
from typing import Any

import tomli_w

from railbench.errors import InputError
from railbench.interlock.derive.rows import Row, derive_rows
from railbench.interlock.output import write_text
from railbench.interlock.table.model import MAX_TABLE_BYTES, Table
from railbench.interlock.table.own import read_plan
from railbench.output import check_apart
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


def derive_table(plan: Path, out: Path, force: bool = False) -> list[str]:
    """Write a plan's table as TOML, with the plan, or as CSV. Returns the names of its routes."""
    if out.suffix.lower() not in (".toml", ".csv"):
        raise InputError(f"{out}: a table is written as TOML or CSV. Name a .toml or .csv file.")
    check_apart(out, plan)
    if out.is_file() and out.stat().st_size and not (force or _is_as_derived(out)):
        raise InputError(
            f"{out}: was not derived, or has been edited since. Name another file, or give --force."
        )
    source = read_plan(plan)
    assert source.plan
    rows = derive_rows(source.plan, str(plan))
    text = _csv(rows, source) if out.suffix.lower() == ".csv" else _toml(rows, source, plan)
    write_text(out, _sealed(text))
    return list(rows)


def _is_as_derived(path: Path) -> bool:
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
