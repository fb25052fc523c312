"""The border and title block that every sheet has."""

from typing import NamedTuple

from railbench.interlock.drawing.symbols import RelayCanvas, shortened
from railbench.languages import Phrase, phrase, said

WIDTH, HEIGHT, MARGIN = 1680, 1188, 60
BOTTOM = HEIGHT - 86  # of the room for drawing


class Sheet(NamedTuple):
    canvas: RelayCanvas
    heading: str
    legend: Phrase


def framed(sheets: list[Sheet], title: str, language: str) -> list[str]:
    """Each sheet's SVG, numbered from 1."""
    drawn = []
    for number, sheet in enumerate(sheets, 1):
        canvas = RelayCanvas()
        canvas.box(0, 0, WIDTH, HEIGHT, style="paper")
        canvas.box(30, 30, WIDTH - 60, HEIGHT - 60)
        canvas.line(30, BOTTOM, WIDTH - 30, BOTTOM)
        heading = f"{title[:40]}: {said(sheet.heading, language)}"
        canvas.text(MARGIN, BOTTOM + 24, shortened(heading, 1340, 17), 17, "start")
        canvas.text(MARGIN, BOTTOM + 45, said(sheet.legend, language), 10, "start")
        count = phrase("Sheet {number} of {total}", number, len(sheets))
        canvas.text(WIDTH - MARGIN, BOTTOM + 24, said(count, language), 17, "end")
        canvas.elements += sheet.canvas.elements
        drawn.append(canvas.svg(WIDTH, HEIGHT, language))
    return drawn
