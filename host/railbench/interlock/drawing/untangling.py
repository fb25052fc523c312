"""Moves the lines of a track plan to other rows, while that leaves fewer crossings."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

_MAX_LINES = 40  # the search grows with about the fourth power


class Span(NamedTuple):
    """The columns of a line."""

    first: float
    last: float


class Crosslink(NamedTuple):
    """A link between two lines, each by its number, and the column at which it leaves the first."""

    left: int
    right: int
    column: float


def untangled(rows: list[int], spans: list[Span], links: list[Crosslink]) -> list[int]:
    """Each line's row. Lines that share a row keep a column between them."""
    if len(rows) > _MAX_LINES:
        return rows
    near = [
        (one, other)
        for (one, a), (other, b) in combinations(enumerate(spans), 2)
        if a.first <= b.last + 1 and b.first <= a.last + 1
    ]
    passed = [
        [n for n, s in enumerate(spans) if s.first <= link.column <= s.last] for link in links
    ]

    def cost(rows: list[int]) -> tuple[int, int]:
        crossings = height = 0
        for link, lines in zip(links, passed, strict=True):
            low, high = sorted((rows[link.left], rows[link.right]))
            crossings += sum(low < rows[line] < high for line in lines) + (low == high)
            height += high - low
        return crossings, height

    if not cost(rows)[0]:
        return rows
    while True:
        fitting = (each for each in _moves(rows) if all(each[a] != each[b] for a, b in near))
        if cost(best := min(fitting, key=cost, default=rows)) >= cost(rows):
            return rows
        rows = best


def _moves(rows: list[int]) -> Iterator[list[int]]:
    """The arrangements to try: two rows swapped, or a line or row moved into or beside another."""
    used = sorted(set(rows))
    for ours, theirs in permutations(used, 2):
        yield [{ours: theirs, theirs: ours}.get(row, row) for row in rows]
    for target in (row + half for row in used for half in (-0.5, 0, 0.5)):
        for ours in used:
            yield _closed_up([target if row == ours else row for row in rows])
        for line in range(len(rows)):
            yield _closed_up([*rows[:line], target, *rows[line + 1 :]])


def _closed_up(rows: list[float]) -> list[int]:
    ranks = {row: rank for rank, row in enumerate(sorted(set(rows)))}
    return [ranks[row] for row in rows]
