"""A circuit as one SVG sheet. The same circuit always gives the same bytes."""

from railbench.wiring.drawing.sheet import draw

__all__ = ["draw"]
