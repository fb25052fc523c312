"""Rows whose cells are still text: what the CSV and TOML readers have in common."""

import re
from dataclasses import dataclass

from railbench.interlock.table.model import Request
from railbench.interlock.table.notation import Cell

_LEVER = re.compile(r"(\d+)([LR])(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class RouteRow:
    name: Cell
    kind: str
    lever: str
    button: str
    button_is_optional: bool  # it is in brackets: the lever alone may be enough
    origin: str
    destination: str
    points: Cell
    locks: Cell
    controls: Cell
    sections: Cell
    approach: Cell
    release: Cell
    stick: bool = False
    restores: bool = False


@dataclass(frozen=True)
class PointRow:
    name: Cell
    machines: int
    by_hand: bool
    tracks: Cell
    locks: tuple[Cell, ...] = ()


@dataclass(frozen=True)
class ModeRow:
    """One position of a direction, release or CTC lever."""

    name: Cell
    is_direction: bool
    position: Cell
    locks: tuple[Cell, ...]
    controls: Cell


def request_of(lever: str, button: str) -> Request:
    """1L and 1R are the two sides of lever 1, but 1RZ is a side of lever 1Z."""
    found = _LEVER.fullmatch(lever)
    if found is None:
        return Request(lever, "R", button)
    return Request(found[1] + found[3], found[2].upper(), button)
