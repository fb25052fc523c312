"""Groups wires into what is drawn as one piece: a tree of rows, a pole changer, or a mesh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from railbench.interlock.circuits.netlist import NEGATIVE, POSITIVE, SUPPLIES, Contact, Wire
from railbench.interlock.drawing.folding import BUS, rows_of, width_of
from railbench.interlock.drawing.mesh import components, mesh_wires, place_mesh
from railbench.interlock.drawing.symbols import terminal_width

MESH_ROWS = 1.5  # from one line of a mesh to the next
LEAD = 40 + BUS  # a supply's name, and the wire from it

_MAX_TREE_ROWS = 8  # two fit in a column
_MAX_MESH_WIRES = 80


class Row(NamedTuple):
    """Wires drawn end to end. It starts at a terminal of its own, or branches from a row above."""

    wires: list[Wire]
    top: int  # in rows, from the top of its tree
    tap: tuple[float, int] | None  # the x and the row of the point that it branches from

    @property
    def start(self) -> float:
        return (
            self.tap[0] + BUS if self.tap else max(terminal_width(self.wires[0].start) + BUS, LEAD)
        )

    @property
    def width(self) -> float:
        return self.start + sum(width_of(w.items) + terminal_width(w.end) + BUS for w in self.wires)

    def taps(self) -> dict[str, tuple[float, int]]:
        """The connection points before its coil, from left to right."""
        source, x = self.wires[0].start, self.start
        own = not self.tap and source not in SUPPLIES
        found = {source: (terminal_width(source) / 2, self.top)} if own else {}
        for wire in self.wires[:-1]:
            if wire.coils:
                break
            x += width_of(wire.items) + terminal_width(wire.end)
            found[wire.end] = x - terminal_width(wire.end) / 2, self.top
        return found


@dataclass
class Tree:
    """Rows of circuits that branch from shared contacts."""

    rows: list[Row] = field(default_factory=list)
    height: int = 0

    @property
    def wires(self) -> list[Wire]:
        return [wire for row in self.rows for wire in row.wires]

    @property
    def width(self) -> float:
        return max(row.width for row in self.rows)


class PoleChanger(NamedTuple):
    """The five wires that reverse a load: positive to each end, the load, each end to negative."""

    wires: list[Wire]
    height: float = 2.6

    @property
    def pitch(self) -> int:
        return max(width_of(wire.items) for wire in self.wires) + BUS

    @property
    def width(self) -> float:
        return 2 * LEAD + 3 * self.pitch


class Mesh(NamedTuple):
    wires: list[Wire]
    columns: dict[str, int]
    rows: list[int]

    @property
    def pitch(self) -> int:
        return max(width_of(w.items) + terminal_width(w.start) for w in self.wires) + 2 * BUS

    @property
    def width(self) -> float:
        return self.pitch * max(self.columns.values()) + 120

    @property
    def height(self) -> float:
        return (max(self.rows) + 1) * MESH_ROWS + 0.5


Block = Tree | PoleChanger | Mesh


def blocks_of(
    wires: list[Wire],
    room: tuple[int, int],
    uses: Callable[[str], int],
    fold: Callable[[Wire], Iterator[Wire]],
) -> list[Block]:
    """Group wires into blocks. `room` is a sheet's width and rows; `uses` counts wire ends."""
    blocks: list[Block] = []
    for part in components(mesh_wires(wires)):
        if 1 < len(part) < _MAX_MESH_WIRES and (placed := place_mesh(part)):
            mesh = Mesh(part, *placed)
            blocks += [mesh] * (mesh.width <= room[0] and mesh.height < room[1] - 1)
    for load in (wire for wire in wires if wire.coils):
        if uses(load.start) == uses(load.end) == 3 and (changer := _pole_changer(load, wires)):
            blocks += [changer] * (changer.width <= room[0])
    placed_wires = {wire for block in blocks for wire in block.wires}
    rest = [part for wire in wires if wire not in placed_wires for part in fold(wire)]
    return [*blocks, *_trees(_rows(rest, room[0]), room[0])]


def _pole_changer(load: Wire, wires: list[Wire]) -> PoleChanger | None:
    legs = {(w.start, w.end): w for w in wires if all(isinstance(i, Contact) for i in w.items)}
    first, second = load.start, load.end
    ends = [(POSITIVE, first), (POSITIVE, second), (first, NEGATIVE), (second, NEGATIVE)]
    if len(load.items) > 1 or not all(each in legs for each in ends):
        return None
    return PoleChanger([legs[ends[0]], legs[ends[1]], load, legs[ends[2]], legs[ends[3]]])


def _rows(wires: list[Wire], room: int) -> list[list[Wire]]:
    """Join wires into rows. Shared contacts stand in the row of the first circuit to use them."""
    rows: list[list[Wire]] = []
    for wire in wires:
        longer = [*rows[-1], wire] if rows else []
        if (
            longer
            and longer[-2].end == wire.start
            and wire.start not in SUPPLIES
            and sum(bool(each.coils) for each in longer) < 2
            and Row(longer, 0, None).width <= room
        ):
            rows[-1] = longer
        else:
            rows.append([wire])
    return rows


def _trees(rows: list[list[Wire]], room: int) -> list[Tree]:
    """Group rows into trees. A row branches from a point just above, or starts at its number."""
    trees: list[Tree] = []
    taps: dict[str, tuple[float, int]] = {}
    for wires in rows:
        height = max(rows_of(wire.items) for wire in wires)
        row = Row(wires, trees[-1].height if trees else 0, taps.get(wires[0].start))
        if row.tap is None or row.width > room or row.top + height > _MAX_TREE_ROWS:
            trees.append(Tree())
            row = Row(wires, 0, None)
        # This row cuts off the way down from every point to the right of where it starts.
        taps = {node: at for node, at in taps.items() if row.tap and at[0] <= row.tap[0]}
        taps |= row.taps()
        trees[-1].rows.append(row)
        trees[-1].height += height
    return trees
