"""The sheets of the track plan. One that is too large for a sheet is cut into numbered strips."""

from collections.abc import Iterator
from itertools import pairwise

from railbench.interlock.drawing.figure import Box, Strip
from railbench.interlock.drawing.frame import BOTTOM, MARGIN, WIDTH, Sheet
from railbench.interlock.drawing.plan_figure import ROW_PITCH, PlanFigure
from railbench.interlock.drawing.symbols import RelayCanvas
from railbench.interlock.table.model import Table
from railbench.languages import Phrase, listed, phrase, said

_ROOM = WIDTH - 2 * MARGIN - 80
_LEAST_SCALE, _GREATEST_SCALE = 0.75, 1.3  # names are 2.4 mm high at the least
_ROWS = 11  # of a strip
_CAPTION, _GAP = 30, 30
_LEGEND = phrase(
    "Not to scale. Tick: a joint. Dot: a point, with a stroke beside its normal leg. "
    "Cross: a trap. A signal lies with its head the way that its trains run. "
    "Round head: main; fan: shunt; oblong: calling-on."
)


def plan_sheets(table: Table, language: str) -> list[Sheet]:
    if table.plan is None:
        return []
    strips = list(_strips(PlanFigure(table, table.plan, _ROOM / _LEAST_SCALE)))
    scale = _LEAST_SCALE
    if len(strips) == 1:
        left, top, right, bottom = strips[0].extent
        fitting = _ROOM / (right - left), (BOTTOM - 2 * MARGIN) / (bottom - top)
        scale = max(scale, min(*fitting, _GREATEST_SCALE))
    canvases, y = [RelayCanvas()], float(MARGIN)
    for number, strip in enumerate(strips, 1):
        extent = strip.extent
        height = scale * (extent.bottom - extent.top)
        if y > MARGIN and y + _CAPTION + height > BOTTOM - _GAP:
            canvases.append(RelayCanvas())
            y = MARGIN
        if len(strips) == 1:
            x = (WIDTH - scale * (extent.left + extent.right)) / 2
            y = (BOTTOM - height - _CAPTION) / 2
        else:
            x = MARGIN + 40 - scale * strip.window.left
            canvases[-1].text(MARGIN, y + 12, said(_caption(number, strips), language), 14, "start")
        strip.paint(canvases[-1], complex(x, y + _CAPTION - scale * extent.top), scale)
        y += _CAPTION + height + _GAP
    return [Sheet(canvas, phrase("Track plan"), _LEGEND) for canvas in canvases]


def _strips(figure: PlanFigure) -> Iterator[Strip]:
    """Cut the figure into strips: from left to right, and then downwards."""
    for left, right in pairwise(figure.cuts):
        whole = figure.within(Box(left, -1e9, right, 1e9))
        levels = [round(end.imag / ROW_PITCH) for rail in whole.rails for end in rail]
        for row in range(min(levels), max(levels) + 1, _ROWS):
            top = (row - 0.5) * ROW_PITCH - 1
            strip = figure.within(Box(left, top, right, top + _ROWS * ROW_PITCH))
            if strip.rails or strip.marks:
                yield strip


def _caption(number: int, strips: list[Strip]) -> Phrase:
    """A strip's caption: its number, and those of the strips in which its lines go on."""
    ours = {_rounded(end) for rail in strips[number - 1].rails for end in rail}
    window, parts = strips[number - 1].window, [phrase("Part {number}", number)]
    for other, (theirs, rails, _) in enumerate(strips, 1):
        near = other != number and theirs.left <= window.right and window.left <= theirs.right
        if not (near and any(_rounded(end) in ours for rail in rails for end in rail)):
            continue
        if theirs.left < window.left:
            parts.append(phrase("part {number} is to the left", other))
        elif theirs.left > window.left:
            parts.append(phrase("part {number} is to the right", other))
        elif theirs.top < window.top:
            parts.append(phrase("part {number} is above", other))
        else:
            parts.append(phrase("part {number} is below", other))
    return listed(parts)


def _rounded(spot: complex) -> tuple[float, float]:
    return round(spot.real, 2), round(spot.imag, 2)
