"""Putting a program on a board. docs/flashing.md describes the routes."""

from railbench.flashing.operator import Operator
from railbench.flashing.routes import Flashed, detect_board, flash

__all__ = ["Flashed", "Operator", "detect_board", "flash"]
