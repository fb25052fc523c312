"""The sheets of the interlocking table. Long cells wrap, and the header is on every sheet."""

from collections.abc import Iterator
from itertools import accumulate, zip_longest

from railbench.interlock.drawing.cells import Cells, CellWriter
from railbench.interlock.drawing.frame import BOTTOM, MARGIN, WIDTH, Sheet
from railbench.interlock.drawing.symbols import RelayCanvas, text_width
from railbench.interlock.table.model import Table
from railbench.languages import phrase, said

_SIZE, _LINE, _PAD = 13, 18, 6
_ROOM = WIDTH - 2 * MARGIN
_TOP = MARGIN + 2 * (_LINE + _PAD)  # of the first row
_MOST_LINES = (BOTTOM - _TOP - 4 * _PAD) // _LINE
_LEGEND = phrase(
    "21: normal, or clear. (21): reverse, set or occupied. ((1R)): set along with 1R. "
    "[ ]: at a neighbouring station. < >: a one-sided lock. "
    "In route locking, each ( ) is freed in turn."
)
# Each heading, and those of the columns under it.
_HEADINGS = (
    (phrase("Name"), (phrase("kind"), phrase("from"), phrase("to"))),
    (phrase("Number"), (phrase("lever"), phrase("button"))),
    (phrase("Locks"), (phrase("points"), phrase("routes, levers"))),
    (phrase("Signal control"), (phrase("or detector locking"),)),
    (phrase("Route locking"), ("",)),
    (phrase("Approach locking"), (phrase("tracks"), phrase("time"))),
    (phrase("Working"), ("",)),
)

_Lines = list[tuple[str, ...]]  # a row's lines, each with a text for every column


def table_sheets(table: Table, language: str) -> list[Sheet]:
    rows = list(CellWriter(table, language).rows())
    widths = _widths(rows, language)
    pages, y = [list[_Lines]()], _TOP
    for row in rows:
        cells = (_wrapped(text, width - 2 * _PAD) for text, width in zip(row, widths, strict=True))
        for lines in _parts(list(zip_longest(*cells, fillvalue=""))):
            if y + _height(lines) > BOTTOM - 2 * _PAD:
                pages.append([])
                y = _TOP
            pages[-1].append(lines)
            y += _height(lines)
    edges = list(accumulate(widths, initial=float(MARGIN)))
    heading = phrase("Interlocking table")
    return [Sheet(_painted(page, edges, language), heading, _LEGEND) for page in pages]


def _widths(rows: list[Cells], language: str) -> list[float]:
    """Each column's width: that of its longest cell, but the widest share what room is left."""
    least = []
    for heading, columns in _HEADINGS:
        share = text_width(said(heading, language), _SIZE) / len(columns)
        least += [max(share, text_width(said(each, language), _SIZE)) for each in columns]
    columns_of_cells = zip(*rows, strict=True)
    longest = [text_width(max(cells, key=text_width), _SIZE) for cells in columns_of_cells]
    for cap in range(_ROOM, -1, -10):
        widths = [max(low, min(cap, n)) + 2 * _PAD for low, n in zip(least, longest, strict=True)]
        if sum(widths) <= _ROOM:
            break
    return [width * _ROOM / sum(widths) for width in widths]


def _wrapped(text: str, room: float) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and text_width(f"{lines[-1]} {word}", _SIZE) <= room:
            lines[-1] += f" {word}"
        elif text_width(word, _SIZE) <= room:
            lines.append(word)
        else:
            lines.append("")
            for character in word:
                lines += [""] * (text_width(lines[-1] + character, _SIZE) > room)
                lines[-1] += character
    return [line for line in lines if line] or [""]


def _parts(lines: _Lines) -> Iterator[_Lines]:
    """Split a row that is higher than a sheet. Each further part repeats its name."""
    yield lines[:_MOST_LINES]
    name = lines[0][:5] + ("",) * (len(lines[0]) - 5)
    for start in range(_MOST_LINES, len(lines), _MOST_LINES - 1):
        yield [name, *lines[start : start + _MOST_LINES - 1]]


def _height(lines: _Lines) -> int:
    return _LINE * len(lines) + _PAD


def _painted(page: list[_Lines], edges: list[float], language: str) -> RelayCanvas:
    canvas, y = RelayCanvas(), _TOP
    for lines in page:
        for number, line in enumerate(lines, 1):
            for x, text in zip(edges, line, strict=False):
                if text:
                    canvas.text(x + _PAD, y + number * _LINE - 2, text, _SIZE, "start")
        y += _height(lines)
        canvas.line(edges[0], y, edges[-1], y, style="thin")
    canvas.box(edges[0], MARGIN, edges[-1] - edges[0], y - MARGIN, style="coil")
    canvas.line(edges[0], _TOP, edges[-1], _TOP, style="coil")
    first, middle = 0, (MARGIN + _TOP) / 2
    for heading, columns in _HEADINGS:
        own = edges[first : first + len(columns) + 1]
        canvas.text((own[0] + own[-1]) / 2, middle - 7, said(heading, language), _SIZE)
        canvas.line(own[0], MARGIN, own[0], y)
        for left, right, column in zip(own, own[1:], columns, strict=False):
            if column:
                canvas.text((left + right) / 2, _TOP - 7, said(column, language), _SIZE)
            if left != own[0]:
                canvas.line(left, middle, left, y, style="thin")
        if len(columns) > 1:
            canvas.line(own[0], middle, own[-1], middle, style="thin")
        first += len(columns)
    return canvas
