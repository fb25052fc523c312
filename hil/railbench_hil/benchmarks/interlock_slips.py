"""Every single slip in every cell of a table: an item dropped, reversed, swapped or mistyped."""

import csv
import io
import re
import tomllib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import tomli_w

from railbench.errors import InputError
from railbench.interlock.design import Design
from railbench.interlock.table.model import Table
from railbench.interlock.verdict import judge, prove_with_trains

EXAMPLES = {
    "small.toml": "small-plan.toml",
    "large.toml": None,
    "junction.csv": "junction-plan.toml",
    "notation.csv": "notation-plan.toml",
}
REFUSED, REPLAYED, FAILS = "are refused as input", "fail, with trains to replay", "fail otherwise"
SAFE, UNEXPLAINED = "are proved safe with trains", "pass `check`, and are not proved"
VERDICTS = (REFUSED, REPLAYED, FAILS, SAFE, UNEXPLAINED)

_ITEM = re.compile(r"(?!when\b|or\b)(?<![0-9A-Za-zｦ-ﾟ])[0-9A-Za-z][0-9A-Za-zｦ-ﾟ-]*秒?")
_TIME = re.compile(r"(\d+)(s|秒)")
# What is left round an item that is taken out: empty brackets, or a condition with nothing on it.
_LEFTOVER = re.compile(r"\(\s*\)|\[\s*\]|｢\s*｣|\{\s*((但|when)[^{}]*)?\}|(但|when|又は)\s*(?=\})")


class Slip(NamedTuple):
    words: str
    text: str
    """The whole file."""


def slips_of(path: Path, table: Table) -> Iterator[Slip]:
    names = [table.tracks, list(table.points), list(table.routes)]
    text = path.read_text(encoding="utf-8-sig")
    if path.suffix == ".csv":
        rows = list(csv.reader(io.StringIO(text)))
        for number, row in enumerate(rows[1:], 2):
            for column, cell in enumerate(list(row)):
                for row[column] in _spoilt(cell, names):
                    changed = io.StringIO()
                    csv.writer(changed).writerows(rows)
                    words = f"row {number}: {cell!r} as {row[column]!r}"
                    yield Slip(words, changed.getvalue())
                row[column] = cell
        return
    file = tomllib.loads(text)
    for name, settings in (*file["points"].items(), *file["routes"].items()):
        for key, value in list(settings.items()):
            is_time = key == "release_s"
            for cell in _spoilt(f"{value}s" if is_time else value, names) if key != "kind" else ():
                settings[key] = int(cell[:-1] or 0) if is_time else cell
                if is_time and not cell:
                    del settings[key]
                yield Slip(f"{name}.{key}: {value!r} as {cell!r}", tomli_w.dumps(file))
            settings[key] = value


def verdict_on(path: Path, layout: Path | None) -> str:
    try:
        design = Design.load(path, layout=layout)
        if design.errors:
            plan = design.table.plan
            shown = plan and design.has_circuits and prove_with_trains(design, plan, 1).failures
            return REPLAYED if shown else FAILS
        verdict = judge(design)
    except InputError:
        return REFUSED
    if verdict.findings:
        return FAILS
    return SAFE if (verdict.outcome, verdict.scope) == ("proved", "trains") else UNEXPLAINED


def _spoilt(cell: object, names: list[list[str]]) -> list[str]:
    if not isinstance(cell, str):
        return []
    items, found = list(_ITEM.finditer(cell)), [""] * bool(_ITEM.search(cell))
    for item in items:
        before, after = cell[: item.start()], cell[item.end() :]
        found.append(_tidied(before + after))
        found += [before + other + after for other in _mistyped(item[0], names)]
        if before.endswith("(") and after.startswith(")"):
            found.append(f"{before[:-1]} {item[0]} {after[1:]}")
        elif not _TIME.fullmatch(item[0]):
            found.append(f"{before}({item[0]}){after}")
    for first, second in pairwise(items):
        between = cell[first.end() : second.start()]
        found.append(cell[: first.start()] + second[0] + between + first[0] + cell[second.end() :])
    is_time = _TIME.fullmatch(cell)
    return [each for each in dict.fromkeys(found) if each != cell and not (is_time and "(" in each)]


def _mistyped(item: str, names: list[list[str]]) -> list[str]:
    """A time with a digit lost; a name as its neighbours in the table, and as no name at all."""
    if time := _TIME.fullmatch(item):
        return [f"{max(int(time[1]) // 10, 1)}{time[2]}"]
    alike = next((each for each in names if item in each), [])
    others = [alike[(alike.index(item) + step) % len(alike)] for step in (-1, 1) if alike]
    return [*others, "9" + item]


def _tidied(cell: str) -> str:
    while _LEFTOVER.search(cell):
        cell = _LEFTOVER.sub("", cell)
    return cell.strip()
