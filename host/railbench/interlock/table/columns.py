"""The columns and rows of a Japanese table: which cell is which, under one header row or two."""

import re
from collections.abc import Iterator
from itertools import takewhile

from railbench.errors import InputError
from railbench.files.tables import UserTable
from railbench.interlock.table.characters import CIRCLED_NUMBERS
from railbench.interlock.table.notation import Cell, Group, leaves, parse
from railbench.languages import phrase

# How each heading starts, and the cells under it.
_ROLES = {
    "名称": ("kind", "from", "dash", "to"),
    "番号": ("lever", "button"),
    "鎖錠": ("points", "locks"),
    "信号制御": ("controls",),
    "進路鎖錠": ("sections",),
    "接近鎖錠": ("approach", "release"),
    "方式": ("working",),
}
_OPTIONAL = "方式"
_UNREAD = ("進路", "記事", "備考")  # the route indicator and remarks: no part of the locking
_DITTO = ("同上", "〃", "同")
_NOTE = re.compile(
    r"[(\[【]?([※*]|備考|記事|注|凡例|以上|以下余白|作成|作図|設計|照査|審査|確認|承認|改[正訂定]"
    r"|合?計|(?i:notes?|total|page)\b)"
)
_NAMED = re.compile(rf"[\d{CIRCLED_NUMBERS}]|T\b|^[A-Z]{{1,3}}$")
_TRACK_OR_LEVER = re.compile(r"\wT\b|\b\d+[LR]")
_NUMBER = re.compile(rf"\(?[A-Za-z\d{CIRCLED_NUMBERS}同〃][\w ]*\)?")
_NEGATIVE = re.compile(r"[-\u2212△▲]\s*(\d[\d,]*)")
_CONVERTED = re.compile(
    r"(\d+年)?\d+月(\d+日)?|\d+/\d+(/\d+)?|\d{4}-\d\d-\d\d|\d+:\d\d.*|\d+\.\d+(E[+-]\d+)?|\dE\+\d+"
    r"|(\d+-)?(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(?(6)(-\d+)?|-\d+)|#[A-Z/0]+[!?]|#N/A"
)

Row = dict[str, Cell]


class Columns:
    """A sheet's cells by their role. A heading spans the empty header cells after it."""

    def __init__(self, sheet: UserTable) -> None:
        self._sheet = sheet
        self._headings = [without_spaces(heading) for heading in sheet.headings]
        self._lower = [""] * len(self._headings)
        upper = [without_spaces(text) for text in sheet.above] + self._lower
        is_whole = all(self._span(word) for word in _ROLES if word != _OPTIONAL)
        if not is_whole and any(text.startswith(("名称", "番号")) for text in upper):
            self._lower = self._headings
            self._headings = [
                low if low.startswith((*_ROLES, *_UNREAD)) else up
                for up, low in zip(upper, self._lower, strict=False)
            ]
        self._spans = {word: self._span(word) for word in _ROLES}
        for word, span in self._spans.items():
            if not span and word != _OPTIONAL:
                raise InputError(f"{sheet.origin}: the header has no column {word}. Add it.")
        self._spans["名称"] = self._spans["名称"][:4]
        self._more_headings = list(takewhile(self._is_heading, sheet.rows))
        for texts in self._more_headings:
            for index, text in enumerate(texts):
                self._lower[index] += without_spaces(text)
        unread = [index for index, heading in enumerate(self._headings) if heading in _UNREAD]
        self._known = {index for span in self._spans.values() for index in span}
        self._known |= {index for start in unread for index in self._span_from(start)}

    def rows(self) -> Iterator[Row | Cell]:
        """Each row's cells. A caption or a footer comes as one cell."""
        sheet, above = self._sheet, list[str]()
        origin = (
            phrase("{path}: sheet {name}", sheet.path, sheet.sheet) if sheet.sheet else sheet.path
        )
        for line, written in zip(sheet.lines, sheet.rows, strict=True):
            place = phrase("{file}: row {number}", origin, line)
            texts = [text.strip() for text in written]
            if written in self._more_headings:
                continue
            if self._is_note(texts):
                yield Cell(" ".join(filter(None, texts)), place)
                continue
            if len(texts) < len(self._headings):
                raise InputError(
                    f"{place}: has {len(texts)} cells, but the header has {len(self._headings)}. "
                    "Give each column one cell, or start a note with 備考."
                )
            for index, text in enumerate(texts):
                if text and index not in self._known:
                    raise InputError(
                        f"{place}, column {index + 1}: {text[:20]!r} is under no heading that is "
                        "known. Move it, or head its column 記事."
                    )
            texts = self._with_dittos(texts, above)
            yield self._row(texts, place)
            above = texts

    def _span(self, word: str) -> range:
        starts = [index for index, text in enumerate(self._headings) if text.startswith(word)]
        return self._span_from(starts[0]) if starts else range(0)

    def _span_from(self, start: int) -> range:
        end, headings = start + 1, self._headings
        while end < len(headings) and headings[end] in ("", headings[start]):
            end += 1
        return range(start, end)

    def _is_heading(self, texts: list[str]) -> bool:
        """Whether it has words under the headings, and no number or track as a row would."""
        rest = texts[self._spans["名称"][0] + 1 :]
        return any(rest) and not any(map(_NAMED.search, texts))

    def _is_note(self, texts: list[str]) -> bool:
        """Whether it is a caption or a footer. No row that names a track or a lever is one."""
        filled = {index: text for index, text in enumerate(texts) if text}
        name, number = self._spans["名称"], self._spans["番号"]
        spans = [span for span in self._spans.values() if span != name]
        working = [filled[index] for span in spans for index in span if index in filled]
        if any(map(_TRACK_OR_LEVER.search, working)):
            return False
        if _NOTE.match(without_spaces(filled[min(filled)])):
            return True
        if name[0] not in filled or is_ditto(filled[name[0]]):
            return not working and filled.keys().isdisjoint(name)
        numbered = any(_NUMBER.fullmatch(filled.get(index, "")) for index in number)
        return not numbered and filled.keys().isdisjoint(name[2:])

    def _with_dittos(self, texts: list[str], above: list[str]) -> list[str]:
        """Fill in each 同上, but in the name and number: there the row's kind decides, later."""
        names = (*self._spans["名称"], self._spans["番号"][0])
        return [
            above[index] if above and index not in names and is_ditto(text) else text
            for index, text in enumerate(texts)
        ]

    def _row(self, texts: list[str], place: str) -> Row:
        row: Row = {}
        for word, span in self._spans.items():
            heading = self._headings[span[0]] if span else ""
            cells = [
                Cell(texts[n], phrase("{row}, column {number} ({heading})", place, n + 1, heading))
                for n in span
            ]
            roles = [role for role in _ROLES[word] if role != "dash" or len(span) > 3]
            if word != "名称":
                cells = [self._as_headed(word, *each) for each in zip(span, cells, strict=True)]
                cells = _gathered(word, cells)
            empty = Cell("", cells[0].place if cells else place)
            row |= dict.fromkeys(_ROLES[word], empty) | dict(zip(roles, cells, strict=False))
        return row

    def _as_headed(self, word: str, index: int, cell: Cell) -> Cell:
        """The cell with what its second heading says of it: that it is reverse, or seconds."""
        _refuse_converted(cell)
        lower = self._lower[index]
        if word == "接近鎖錠" and cell.text.isdecimal() and re.search(r"秒|\(s\)", lower):
            return cell._replace(text=f"{cell.text}秒")
        if "反位" not in lower or "定位" in lower or not (whole := parse(cell)).options[0]:
            return cell
        nested = [isinstance(node, Group) for option in whole.options for node in option]
        if word == "鎖錠" and not any(nested):
            return cell._replace(text=f"({cell.text})")
        if word != "鎖錠" or not all(nested) or re.search(r"[{\[]", cell.text):
            raise cell.error(
                "it is not clear what the heading 反位 applies to. Remove that heading, and put "
                "what is reverse in ( )."
            )
        return cell


def without_spaces(text: str) -> str:
    return "".join(text.split())


def is_ditto(text: str) -> bool:
    return without_spaces(text) in _DITTO


def _gathered(word: str, cells: list[Cell]) -> list[Cell]:
    """Join a heading's cells into one for each role, since it may span more columns than that."""
    if word == "接近鎖錠":
        times = list(filter(_is_time, cells))
        if len(cells) <= 2 and cells[0] not in times:
            return cells
        empty = cells[-1]._replace(text="")
        return [
            _joined([cell for cell in cells if cell not in times] or [empty]),
            _joined(times or [empty]),
        ]
    last = len(_ROLES[word]) - 1
    if word == "番号" and len(buttons := [cell for cell in cells[1:] if cell.text]) > 1:
        raise buttons[1].error("a row has one lever and one button. Write them as 1R and A.")
    return [*cells[:last], _joined(cells[last:])] if cells[last:] else cells


def _is_time(cell: Cell) -> bool:
    return {type(leaf) for leaf in leaves(parse(cell))} == {int}


def _joined(cells: list[Cell]) -> Cell:
    filled = [cell for cell in cells if cell.text]
    if len(filled) < 2:
        return (filled or cells)[0]
    texts = []
    for cell in filled:
        # A 但 or 又は must not reach into the next cell.
        if (whole := parse(cell)).guard or len(whole.options) > 1:
            texts.append(f"{{{cell.text}}}")
        elif whole.options[0]:
            texts.append(cell.text)
    return filled[0]._replace(text=" ".join(texts))


def _refuse_converted(cell: Cell) -> None:
    mend = "Format the column as text, and type the cell again."
    if found := _NEGATIVE.fullmatch(cell.text):
        raise cell.error(
            f"{cell.text[:20]!r} is what a spreadsheet makes of ({found[1][:20]}). {mend}"
        )
    if _CONVERTED.fullmatch(cell.text):
        raise cell.error(
            f"a spreadsheet has made this a date, a number or an error: {cell.text[:20]!r}. {mend}"
        )
