"""Japanese-notation CSV: a row for each route, point and lever."""

import re
from collections.abc import Iterator
from pathlib import Path

from railbench.errors import InputError
from railbench.interlock.table.assemble import Assembly
from railbench.interlock.table.model import MAX_ROUTES, MAX_TABLE_BYTES, Table
from railbench.interlock.table.notation import Cell, name_in, spelt
from railbench.interlock.table.rows import ModeRow, PointRow, RouteRow
from railbench.usertables import UserTable, read_table

# How each heading starts, and the cells under it.
_COLUMNS = {
    "名称": ("kind", "from", "dash", "to"),
    "番号": ("lever", "button"),
    "鎖錠": ("points", "locks"),
    "信号制御": ("controls",),
    "進路鎖錠": ("sections",),
    "接近鎖錠": ("approach", "release"),
}
_NOTES = ("進路", "記事", "備考")  # the route indicator and remarks: no part of the locking
# The first that fits counts, since a release lever may be named after what it releases.
_KINDS = {
    "(開放|解放|切換|切替)え?(てこ|テコ|梃子)": "mode",
    "方向(てこ|テコ|梃子)": "direction",
    "転てつ|転轍|転テツ|脱線|ポイント": "point",
    "誘導": "calling-on",
    "場内": "home",
    "出発|閉そく|閉塞": "starter",
    "入換|入替": "shunt",
    "開通": "overrun",
    "てこ|テコ|梃子": "mode",
}
_LEVERS = ("mode", "direction")
_MACHINES = {
    f"{word}動": n for n, words in enumerate(("1一単", "2二双", "3三", "4四"), 1) for word in words
}
_DITTO = ("同上", "〃", "同")
_TIME_AT_END = re.compile(r"\(\(\s*\d+\s*[秒分]\s*\)\)\s*$")

Row = dict[str, Cell]


def read_japanese(path: Path) -> Table:
    routes, points, modes = list[RouteRow](), list[PointRow](), list[ModeRow]()
    for row in _rows(read_table(path, ["進路鎖錠"], MAX_TABLE_BYTES)):
        kind = _kind(row["kind"])
        if kind == "point":
            points.append(_point(row))
        elif kind in _LEVERS:
            modes.append(_mode(row, kind))
        else:
            routes.append(_route(row, kind, routes))
            if len(routes) > MAX_ROUTES:
                break  # The assembly refuses them.
    if not routes:
        raise InputError(f"{path}: there is no row for a route. Add one.")
    return Assembly(routes, points, modes).table(path.stem)


def _rows(sheet: UserTable) -> Iterator[Row]:
    """Each row's cells by their role, with what repeats the row above filled in."""
    columns, above = _columns(sheet), Row()
    for line, texts in zip(sheet.lines, sheet.rows, strict=True):
        row: Row = {}
        for role, (index, heading) in columns.items():
            text = "" if index is None else texts[index].strip()
            repeats = _squeezed(text) in _DITTO or (not text and role in ("kind", "from", "lever"))
            if role == "from" and not text and _kind(row["kind"]) == "point":
                repeats = False  # the cell counts a point's machines
            if role == "lever" and above and _kind(row["kind"]) != _kind(above["kind"]):
                repeats = False
            if repeats and above:
                text = above[role].text
            row[role] = Cell(text, f"{sheet.path}: row {line}, column {heading}")
        read = {index for index, _ in columns.values()}
        for index, text in enumerate(texts):
            if (
                text.strip()
                and index not in read
                and _squeezed(sheet.headings[index]) not in _NOTES
            ):
                raise InputError(
                    f"{sheet.path}: row {line}, column {index + 1}: {text[:20]!r} is under no "
                    "heading that is known. Move it, or head its column 記事."
                )
        yield (above := row)


def _columns(sheet: UserTable) -> dict[str, tuple[int | None, str]]:
    headings = [_squeezed(heading) for heading in sheet.headings]
    columns: dict[str, tuple[int | None, str]] = {}
    for word, roles in _COLUMNS.items():
        start = next((i for i, heading in enumerate(headings) if heading.startswith(word)), None)
        if start is None:
            raise InputError(f"{sheet.path}: the header has no column {word}. Add it.")
        end = start + 1
        while end < len(headings) and headings[end] in ("", headings[start]):
            end += 1
        spanned = [role for role in roles if role != "dash" or end - start > 3]
        indices = dict(zip(spanned, range(start, end), strict=False))
        for role in roles:
            index = indices.get(role)
            columns[role] = index, f"{(start if index is None else index) + 1} ({headings[start]})"
    return columns


def _kind(cell: Cell) -> str:
    """What a row is. Words in brackets are a remark, such as the line that a lever is for."""
    words = _squeezed(cell.text)
    for pattern, kind in _KINDS.items():
        if re.search(pattern, re.sub(r"(?<=.)\(.*\)", "", words)):
            return kind
    raise cell.error(
        f"{words[:20]!r} is not a kind that is known. Use 場内, 出発, 入換, 誘導, 転てつ器, "
        "方向てこ, 開放てこ or CTC切換てこ."
    )


def _route(row: Row, kind: str, above: list[RouteRow]) -> RouteRow:
    lever, written = _lever(row), _squeezed(row["button"].text)
    optional = written.startswith("(") and written.endswith(")")
    bare = row["button"]._replace(text=written[1:-1] if optional else written)
    button = name_in(bare).upper() if written else ""
    approach, release = row["approach"], row["release"]
    if not release.text and (time := _TIME_AT_END.search(approach.text)):
        release = approach._replace(text=time[0])
        approach = approach._replace(text=approach.text[: time.start()])
    sibling = next((each for each in reversed(above) if each.lever == lever.text), None)
    if sibling:
        if not (button and sibling.button):
            raise row["button"].error(f"lever {lever.text} has several routes. Give each a button.")
        approach = approach if approach.text else sibling.approach
        release = release if release.text else sibling.release
    name = lever._replace(text=lever.text + ("" if optional else button))
    return RouteRow(
        name,
        kind,
        lever.text,
        button,
        optional,
        spelt(row["from"].text),
        spelt(row["to"].text),
        row["points"],
        row["locks"],
        row["controls"],
        row["sections"],
        approach,
        release,
    )


def _point(row: Row) -> PointRow:
    _refuse(row, "button", "sections", "approach", "release")
    words = _squeezed("".join(row[role].text for role in ("kind", "from", "dash", "to")))
    machines = next((count for word, count in _MACHINES.items() if word in words), 1)
    locks = row["points"], row["locks"]
    return PointRow(_lever(row), machines, "現場" in words, row["controls"], locks)


def _mode(row: Row, kind: str) -> ModeRow:
    _refuse(row, "sections", "approach", "release")
    lever, position = _lever(row), row["button"].text.strip("() ").upper()
    if sided := re.fullmatch(r"(\d+)([LNR])", lever.text):
        lever, position = lever._replace(text=sided[1]), position or sided[2]
    locks = row["points"], row["locks"]
    at = row["button"]._replace(text=position)
    return ModeRow(lever, kind == "direction", at, locks, row["controls"])


def _lever(row: Row) -> Cell:
    if not row["lever"].text:
        raise row["lever"].error("there is no number. Fill it in.")
    return row["lever"]._replace(text=name_in(row["lever"]).upper())


def _refuse(row: Row, *roles: str) -> None:
    for cell in (row[role] for role in roles if row[role].text):
        raise cell.error(f"{cell.text[:20]!r} has no meaning in a row of this kind. Remove it.")


def _squeezed(text: str) -> str:
    return "".join(text.split())
