"""A table in Japanese notation, from CSV or .xlsx: a row for each route, point and lever."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from railbench.errors import InputError
from railbench.files.tables import UserTable, read_tables
from railbench.interlock.table.builder import TableBuilder
from railbench.interlock.table.characters import plain, uncircled
from railbench.interlock.table.columns import Columns, Row, is_ditto, without_spaces
from railbench.interlock.table.model import MAX_ROUTES, MAX_TABLE_BYTES, Finding, Table
from railbench.interlock.table.notation import Cell, is_blank, name_in, standard_name
from railbench.interlock.table.rows import ModeRow, PointRow, RouteRow
from railbench.languages import phrase

# The first that fits counts, since a release lever may be named after what it releases.
_KINDS = {
    "(開放|解放|切換|切替)え?(てこ|テコ|梃子)": "mode",
    "方向(てこ|テコ|梃子)": "direction",
    "転てつ|転轍|転テツ|脱線|ポイント": "point",
    "(遠方|中継|通過)(信号|$)": "repeater",
    "誘導": "calling-on",
    "場内": "home",
    "出発|閉そく|閉塞": "starter",
    "入換|入替": "shunt",
    "開通": "overrun",
    "てこ|テコ|梃子": "mode",
}
_MACHINES = {
    f"{word}動": n for n, words in enumerate(("1一単", "2二双", "3三", "4四"), 1) for word in words
}
_TIME_AT_END = re.compile(r"\(\(\s*\d+\s*[秒分]\s*\)\)\s*$")


def read_japanese(path: Path, tracks: Iterable[str] = ()) -> Table:
    routes, points, modes = list[RouteRow](), list[PointRow](), list[ModeRow]()
    unread: list[Finding] = []
    sheets = read_tables(path, ["進路鎖錠"], MAX_TABLE_BYTES, short_rows=True, every_row=True)
    for row in _rows(sheets):
        if isinstance(row, Cell):
            text = phrase(
                "{place}: {text!r} is taken for a note, and is not read.", row.place, row.text[:40]
            )
            unread.append(Finding("not-read", (), text))
        elif (kind := _kind(row["kind"])) == "repeater":
            name = row["lever"].text + row["button"].text or without_spaces(row["kind"].text)
            text = phrase(
                "{place}: {name} follows another signal and sets no route, so it has no circuits "
                "and is not checked.",
                row["kind"].place,
                name[:40],
            )
            unread.append(Finding("not-read", (), text))
        elif kind == "point":
            points.append(_point(row))
        elif kind in ("mode", "direction"):
            modes.append(_mode(row, kind))
        else:
            routes.append(_route(row, kind, routes))
            if len(routes) > MAX_ROUTES:
                break  # The assembly refuses them.
    if not routes:
        raise InputError(f"{path}: there is no row for a route. Add one.")
    table = TableBuilder(routes, points, modes, tracks).table(path.stem)
    return replace(table, remarks=(*table.remarks, *unread))


def _rows(sheets: list[UserTable]) -> Iterator[Row | Cell]:
    """Each row, with the names and the lever that repeat the row above filled in; or a note."""
    above = Row()
    for row in (row for sheet in sheets for row in Columns(sheet).rows()):
        if isinstance(row, Cell):
            if _kind_in(row.text):
                above = Row()  # It may be a caption, and the rows below of its kind.
            yield row
            continue
        for role in ("kind", "from", "dash", "to", "lever") if above else ():
            text = row[role].text
            repeats = is_ditto(text) or (not text and role in ("kind", "from", "lever"))
            if role == "from" and not text and _kind(row["kind"]) == "point":
                repeats = False  # the cell counts a point's machines
            if role == "lever" and _kind(row["kind"]) != _kind(above["kind"]):
                repeats = False
            if repeats:
                row[role] = row[role]._replace(text=above[role].text)
        yield (above := row)


def _kind(cell: Cell) -> str:
    words = without_spaces(cell.text)
    if re.match(r"#(?!\d)", words):
        raise cell.error("a row cannot be left out with #. Delete the row, or the #.")
    if kind := _kind_in(words):
        return kind
    raise cell.error(
        f"{words[:20]!r} is not a kind that is known. Use 場内, 出発, 入換, 誘導, 遠方, 中継, "
        "転てつ器, 方向てこ, 開放てこ or CTC切換てこ, or start a note with 備考."
    )


def _kind_in(text: str) -> str | None:
    """What a row is. Words in brackets are a remark, such as the line that a lever is for."""
    words = re.sub(r"(?<=.)\(.*\)", "", without_spaces(plain(text)))
    return next((kind for pattern, kind in _KINDS.items() if re.search(pattern, words)), None)


def _route(row: Row, kind: str, above: list[RouteRow]) -> RouteRow:
    lever, written = _lever(row), without_spaces(plain(row["button"].text))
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
        standard_name(row["from"].text),
        standard_name(row["to"].text),
        row["points"],
        row["locks"],
        row["controls"],
        row["sections"],
        approach,
        release,
        *_working(row["working"]),
    )


def _working(cell: Cell) -> tuple[bool, bool]:
    """Whether the signal is a stick signal, and whether the route restores itself."""
    words = "" if is_blank(cell.text) else without_spaces(cell.text)
    if not re.fullmatch("((保留|自動復位)[,、・/]?)*", words):
        raise cell.error(f"{cell.text[:20]!r} is not known. Write 保留, 自動復位, both or nothing.")
    return "保留" in words, "自動復位" in words


def _point(row: Row) -> PointRow:
    _refuse(row, "button", "sections", "approach", "release", "working")
    name = "".join(row[role].text for role in ("kind", "from", "dash", "to"))
    words = without_spaces(uncircled(name))
    machines = next((count for word, count in _MACHINES.items() if word in words), 1)
    locks = row["points"], row["locks"]
    return PointRow(_lever(row), machines, "現場" in words, row["controls"], locks)


def _mode(row: Row, kind: str) -> ModeRow:
    _refuse(row, "sections", "approach", "release", "working")
    lever, position = _lever(row), uncircled(plain(row["button"].text)).strip("() ").upper()
    if sided := re.fullmatch(r"(\d+)([LNR])", lever.text):
        lever, position = lever._replace(text=sided[1]), position or sided[2]
    locks = row["points"], row["locks"]
    at = row["button"]._replace(text=position)
    return ModeRow(lever, kind == "direction", at, locks, row["controls"])


def _lever(row: Row) -> Cell:
    if not row["lever"].text or is_ditto(row["lever"].text):
        raise row["lever"].error("there is no number. Fill it in.")
    return row["lever"]._replace(text=name_in(row["lever"]).upper())


def _refuse(row: Row, *roles: str) -> None:
    for cell in (row[role] for role in roles if not is_blank(row[role].text)):
        raise cell.error(f"{cell.text[:20]!r} has no meaning in a row of this kind. Remove it.")
