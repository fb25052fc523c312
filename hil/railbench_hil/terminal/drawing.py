"""Draws what a terminal's equipment shows as one line of text."""

import sys
from collections.abc import Set

from rich.text import Text

from railbench.station import TerminalSpec

_COLOURS = {"R": "bright_red", "Y": "bright_yellow", "Y2": "bright_yellow", "G": "bright_green"}


def glyph(wanted: str, plain: str) -> str:
    """`wanted`, or `plain` if standard output cannot show it."""
    encoding = sys.stdout.encoding or "ascii"
    return wanted if wanted.encode(encoding, "ignore") else plain


def draw_state(spec: TerminalSpec, state: Set[str] | str | None) -> Text:
    """An entry of a terminal's history: lit lamps, a position, or energised outputs."""
    if state is None or isinstance(state, str):
        return Text(state or "between")
    names = "+".join(name for name in spec.output_names if name in state)
    if not spec.is_signal:
        return Text(names or "off")
    lamps = Text()
    for lamp in spec.lamps:
        if lamp in state:
            lamps.append(glyph("●", "O") + " ", _COLOURS.get(lamp, "bright_white"))
        else:
            lamps.append(glyph("·", ".") + " ", "dim")
    return lamps + Text(spec.aspect_of(spec.mask_of(state)) or names or "dark")
