"""Shares the blocks out over A3 sheets, in columns."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from railbench.interlock.circuits.netlist import Wire
from railbench.interlock.drawing.blocks import Block, blocks_of
from railbench.interlock.drawing.folding import BUS, fold
from railbench.interlock.drawing.frame import MARGIN, WIDTH
from railbench.interlock.drawing.symbols import text_width
from railbench.interlock.grouping import grouped

HEADING_ROWS, HEADING_SIZE, MAX_HEADING = 0.7, 16, 40

_ROOM, _ROWS = WIDTH - 2 * MARGIN, 17
_GUTTER = 50


class Stack(NamedTuple):
    """Blocks of one kind of circuit, one above the other under their heading."""

    heading: str
    blocks: list[Block]

    @property
    def width(self) -> float:
        heading = text_width(self.heading[:MAX_HEADING], HEADING_SIZE)
        return max(heading, *(block.width for block in self.blocks))


@dataclass
class Page:
    stacks: list[tuple[float, float, Stack]] = field(default_factory=list)  # x, and the row

    @property
    def wires(self) -> list[Wire]:
        return [wire for *_, stack in self.stacks for block in stack.blocks for wire in block.wires]


def paginate(wires: list[Wire]) -> tuple[list[Page], dict[Wire, Wire]]:
    """The pages; and for each part of a wire that had to be folded, that wire."""
    uses = Counter(end for wire in wires for end in (wire.start, wire.end))
    last = max((int(end[1:]) for end in uses if end[0] == "@" and end[1:].isdecimal()), default=0)
    points, wholes = (f"@{number}" for number in count(last + 1)), dict[Wire, Wire]()

    def folded(wire: Wire) -> Iterator[Wire]:
        for part in fold(wire, _ROOM - 2 * BUS, points):
            wholes[part] = wire
            yield part

    pages, x, row, width = [Page()], 0.0, 0.0, 0.0
    for heading, members in grouped((wire.sheet, wire) for wire in wires).items():
        stack = None
        for block in blocks_of(members, (_ROOM, _ROWS), uses.__getitem__, folded):
            needed = Stack(heading, [block]).width
            if row + block.height + (0 if stack else HEADING_ROWS) > _ROWS or x + needed > _ROOM:
                x, row, width, stack = x + width + _GUTTER, 0, 0, None
                if x + needed > _ROOM:
                    pages += [Page()] * bool(pages[-1].stacks)
                    x = 0
            if stack is None:
                pages[-1].stacks.append((MARGIN + x, row, stack := Stack(heading, [])))
                row += HEADING_ROWS
            stack.blocks.append(block)
            row, width = row + block.height, max(width, needed)
    return pages, wholes
