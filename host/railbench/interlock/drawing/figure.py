"""A drawing of any size, whose labels keep clear of its lines, and its cutting into strips."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from railbench.interlock.drawing.symbols import RelayCanvas, text_width

Spot = complex  # x + yj, with y downwards

_CELL = 100  # of the index of what is where


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def holds(self, spot: Spot) -> bool:
        return self.left <= spot.real < self.right and self.top <= spot.imag < self.bottom

    def part_of(self, start: Spot, end: Spot) -> tuple[Spot, Spot] | None:
        """The part of a straight line that lies inside the box."""
        first, last, run = 0.0, 1.0, end - start
        for at, step, low, high in (
            (start.real, run.real, self.left, self.right),
            (start.imag, run.imag, self.top, self.bottom),
        ):
            if step:
                enters, leaves = sorted(((low - at) / step, (high - at) / step))
                first, last = max(first, enters), min(last, leaves)
            elif not low <= at <= high:
                return None
        return (start + first * run, start + last * run) if first < last else None


class Text(NamedTuple):
    middle: Spot
    text: str
    size: int

    @property
    def box(self) -> Box:
        half = complex(text_width(self.text, self.size), self.size) / 2 + 2 + 2j
        return box_round([self.middle - half, self.middle + half])


class Mark(NamedTuple):
    """A symbol or a label, which is never cut. It goes with the strip that holds its `anchor`."""

    anchor: Spot
    strokes: Sequence[Sequence[Spot]] = ()
    texts: Sequence[Text] = ()

    @property
    def boxes(self) -> list[Box]:
        return [*map(box_round, self.strokes), *(text.box for text in self.texts)]


class Figure:
    def __init__(self) -> None:
        self.rails: list[tuple[Spot, Spot]] = []
        self.marks: list[Mark] = []
        self._rails_in: dict[tuple[int, int], list[tuple[Spot, Spot]]] = {}
        self._boxes_in: dict[tuple[int, int], list[Box]] = {}

    def rail(self, *spots: Spot) -> None:
        for pair in pairwise(spots):
            self.rails.append(pair)
            for cell in _cells(box_round(pair)):
                self._rails_in.setdefault(cell, []).append(pair)

    def place(self, choices: Iterable[Mark]) -> None:
        """Add the first of these marks that is clear of everything, or else the least crowded."""
        tried = []
        for mark in choices:
            tried.append((self.clashes(mark), mark))
            if not tried[-1][0]:
                break
        self.marks.append(mark := min(tried, key=lambda each: each[0])[1])
        for box in mark.boxes:
            for cell in _cells(box):
                self._boxes_in.setdefault(cell, []).append(box)

    def clashes(self, mark: Mark) -> int:
        return sum(
            sum(map(box.meets, self._boxes_in.get(cell, ())))
            + sum(bool(box.part_of(*rail)) for rail in self._rails_in.get(cell, ()))
            for box in mark.boxes
            for cell in _cells(box)
        )

    def within(self, window: Box) -> "Strip":
        rails = [part for rail in self.rails if (part := window.part_of(*rail))]
        return Strip(window, rails, [mark for mark in self.marks if window.holds(mark.anchor)])


class Strip(NamedTuple):
    """The part of a figure that lies within a window."""

    window: Box
    rails: list[tuple[Spot, Spot]]
    marks: list[Mark]

    @property
    def extent(self) -> Box:
        boxes = [box for mark in self.marks for box in mark.boxes]
        corners = [complex(*corner) for box in boxes for corner in (box[:2], box[2:])]
        return box_round([*corners, *(end for rail in self.rails for end in rail)])

    def paint(self, canvas: RelayCanvas, shift: Spot, scale: float) -> None:
        def flat(spots: Iterable[Spot]) -> list[float]:
            moved = (spot * scale + shift for spot in spots)
            return [round(each, 1) for spot in moved for each in (spot.real, spot.imag)]

        for rail in self.rails:
            canvas.line(*flat(rail), style="rail")
        for mark in self.marks:
            for stroke in mark.strokes:
                canvas.line(*flat(stroke))
            for middle, text, size in mark.texts:
                x, y = flat([middle + 0.35j * size])
                canvas.text(x, y, text, round(size * scale, 1))


def box_round(spots: Sequence[Spot]) -> Box:
    xs, ys = [spot.real for spot in spots], [spot.imag for spot in spots]
    return Box(min(xs) - 1, min(ys) - 1, max(xs) + 1, max(ys) + 1)


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL) for edge in box)
    return product(range(left, right + 1), range(top, bottom + 1))
