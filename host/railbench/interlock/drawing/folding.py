"""Cuts wires that are too long or too tall for a sheet, at new connection points."""

from collections.abc import Iterable, Iterator

from railbench.interlock.circuits.netlist import Gate, Item, Parallel, Wire
from railbench.interlock.drawing.symbols import symbol_width, terminal_width

BUS = 12  # beside a parallel group's vertical lines
MAX_ROWS = 12


def width_of(items: Iterable[Item]) -> int:
    return sum(
        2 * BUS + max(map(width_of, item.branches), default=0)
        if isinstance(item, Parallel)
        else symbol_width(item)
        for item in items
    )


def rows_of(items: Iterable[Item]) -> int:
    groups = [item for item in items if isinstance(item, Parallel) and item.branches]
    return max((sum(map(rows_of, group.branches)) for group in groups), default=1)


def fold(wire: Wire, room: int, points: Iterator[str]) -> Iterator[Wire]:
    """The same connections, as wires that each fit in `room` with their two ends."""
    spare = room - max(terminal_width(wire.start), 60) - max(terminal_width(wire.end), 60)
    start, taken = wire.start, list[Item]()
    for place, item in enumerate(wire.items):
        unwieldy = isinstance(item, Parallel) and (
            width_of([item]) > spare or rows_of([item]) > MAX_ROWS
        )
        if taken and (unwieldy or width_of([*taken, item]) > spare):
            yield Wire(wire.sheet, start, tuple(taken), start := next(points))
            taken = []
        if isinstance(item, Parallel) and unwieldy:
            end = wire.end if place == len(wire.items) - 1 else next(points)
            for part in _parts(item, spare):
                yield from fold(Wire(wire.sheet, start, part, end), room, points)
            start = end
        else:
            taken.append(item)
    if taken or start != wire.end:
        yield Wire(wire.sheet, start, tuple(taken), wire.end)


def _parts(group: Parallel, spare: int) -> list[tuple[Gate, ...]]:
    branches = group.branches
    if width_of([group]) > spare or len(branches) < 4:
        return list(branches)
    half = len(branches) // 2
    return [(Parallel(branches[:half]),), (Parallel(branches[half:]),)]
