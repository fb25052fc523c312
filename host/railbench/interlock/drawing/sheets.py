"""Lays circuits out on A3 sheets: supply on the left, coil towards the right, one wire a row."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from railbench.interlock.circuits.netlist import SUPPLIES, Coil, Contact, Item, Parallel, Wire
from railbench.interlock.drawing.folding import BUS, fold, rows_of, width_of
from railbench.interlock.drawing.mesh import components, mesh_wires, place_mesh
from railbench.interlock.drawing.symbols import ROW, Canvas, symbol_width, terminal_width
from railbench.interlock.sim.paths import conducting_paths
from railbench.interlock.sim.simulator import Simulator

WIDTH, HEIGHT, MARGIN = 1680, 1188, 60
_ROWS = 18
_GUTTER = 50
_MESH_ROWS = 1.5
_STYLE = (
    "polyline,rect{fill:none;stroke:#000;stroke-width:1.2}.coil{stroke-width:2}.solid{fill:#000}"
    ".live{stroke:#d00;stroke-width:2.4}.paper{fill:#fff;stroke:none}text{font-family:sans-serif}"
)
_LEGEND = (
    "Contacts are drawn as they stand. Point above the line: front contact; below: back contact. "
    "Circle: lever. Crossed coil: slow to pick. Under a connection point: its other sheets."
)


class _Block(NamedTuple):
    """The wires of one row, or a mesh with its columns and rows."""

    wires: list[Wire]
    width: int
    rows: float
    mesh: tuple[dict[str, int], list[int]] | None = None


@dataclass
class _Sheet:
    titles: dict[str, None] = field(default_factory=dict)
    headings: list[tuple[float, float, str]] = field(default_factory=list)
    blocks: list[tuple[float, float, int, _Block]] = field(default_factory=list)  # x, y, width


def draw_sheets(title: str, state: Simulator, show_paths: bool = False) -> list[str]:
    """Each sheet's SVG, with the contacts as they are in `state`."""
    sheets = _paginate(state.network.netlist.wires)
    found: dict[str, dict[int, None]] = {}
    for number, sheet in enumerate(sheets, 1):
        for wire in (wire for *_, block in sheet.blocks for wire in block.wires):
            for node in {wire.start, wire.end}.difference(SUPPLIES):
                found.setdefault(node, {})[number] = None
    live: set[tuple[str, Item]] = set()
    for path in conducting_paths(state.network.netlist, state.closed) if show_paths else ():
        wires = state.network.netlist.wires
        live |= {(wires[n].sheet, contact) for n, contact in path.before + path.after}
        live.add((wires[path.wire].sheet, path.coil))
    return [
        _Painter(state, live, found, number).paint(sheet, title, len(sheets))
        for number, sheet in enumerate(sheets, 1)
    ]


def _blocks(wires: list[Wire], points: Iterable[str]) -> list[_Block]:
    room, blocks, meshed = WIDTH - 2 * MARGIN - 2 * BUS, [], set[Wire]()
    for part in components(mesh_wires(wires)):
        if 1 < len(part) < 80 and (mesh := place_mesh(part)):
            width = _pitch(part) * max(mesh[0].values()) + 120
            rows = (max(mesh[1]) + 1) * _MESH_ROWS + 0.5
            if width <= room and rows < _ROWS - 1:
                blocks.append(_Block(part, width, rows, mesh))
                meshed.update(part)
    for whole in (wire for wire in wires if wire not in meshed):
        for wire in fold(whole, room, iter(points)):
            row = [wire]
            if blocks and not blocks[-1].mesh and _leads_to(blocks[-1].wires[-1], wire):
                longer = [*blocks[-1].wires, wire]
                row = blocks.pop().wires + row if _row_width(longer) <= room else row
            blocks.append(_Block(row, _row_width(row), max(rows_of(each.items) for each in row)))
    return blocks


def _leads_to(trunk: Wire, wire: Wire) -> bool:
    """Shared contacts stand in the row of the first circuit that uses them."""
    numbered = trunk.end == wire.start and trunk.end[1:].isdecimal() and trunk.end[0] == "@"
    return numbered and not any(isinstance(item, Coil) for item in trunk.items)


def _row_width(row: list[Wire]) -> int:
    lengths = (width_of(wire.items) + terminal_width(wire.end) for wire in row)
    return max(terminal_width(row[0].start), 40) + sum(lengths) + 2 * BUS


def _pitch(mesh: list[Wire]) -> int:
    return max(width_of(wire.items) + terminal_width(wire.start) for wire in mesh) + 2 * BUS


def _paginate(wires: list[Wire]) -> list[_Sheet]:
    families: dict[str, list[Wire]] = {}
    for wire in wires:
        families.setdefault(wire.sheet, []).append(wire)
    numbers = [
        int(end[1:])
        for wire in wires
        for end in (wire.start, wire.end)
        if end[1:].isdecimal() and end[0] == "@"
    ]
    points = (f"@{number}" for number in count(max(numbers, default=0) + 1))
    sheets, x, row, column = [_Sheet()], MARGIN, 0.0, 0
    for family, members in families.items():
        blocks = _blocks(members, points)
        width = max((block.width for block in blocks), default=0)
        heading = True
        for block in blocks:
            if row + block.rows + 0.6 * heading > _ROWS or x + width > WIDTH - MARGIN:
                x, row, column, heading = x + column + _GUTTER, 0, 0, True
                if x + width > WIDTH - MARGIN and sheets[-1].blocks:
                    sheets.append(_Sheet())
                x = x if sheets[-1].blocks else MARGIN
            sheets[-1].titles[family] = None
            if heading:
                sheets[-1].headings.append((x, MARGIN + row * ROW + 14, family))
                row, heading = row + 0.6, False
            sheets[-1].blocks.append((x, MARGIN + (row + 0.5) * ROW, width, block))
            row, column = row + block.rows, max(column, width, 220)
    return sheets


class _Painter:
    def __init__(
        self,
        state: Simulator,
        live: set[tuple[str, Item]],
        found: dict[str, dict[int, None]],
        number: int,
    ) -> None:
        self._state, self._live, self._found, self._number = state, live, found, number
        self._canvas = Canvas()

    def paint(self, sheet: _Sheet, title: str, total: int) -> str:
        canvas, bottom = self._canvas, HEIGHT - 30
        canvas.box(0, 0, WIDTH, HEIGHT, style="paper")
        canvas.box(30, 30, WIDTH - 60, HEIGHT - 60)
        canvas.line(30, bottom - 56, WIDTH - 30, bottom - 56)
        canvas.text(
            MARGIN, bottom - 32, f"{title[:40]}: {', '.join(sheet.titles)[:110]}", 17, "start"
        )
        canvas.text(MARGIN, bottom - 11, _LEGEND, 11, "start")
        canvas.text(WIDTH - MARGIN, bottom - 22, f"Sheet {self._number} of {total}", 17, "end")
        for x, y, heading in sheet.headings:
            canvas.text(x, y, heading[:40], 16, "start")
        above: tuple[float, float, str] | None = None
        for x, y, width, block in sheet.blocks:
            if block.mesh:
                self._mesh(x, y, block.wires, *block.mesh)
            else:
                wire = block.wires[0]
                joined = above and above[::2] == (x, wire.start) and y - above[1] < 1.5 * ROW
                self._row(x, y, width, block.wires, above[1] if above and joined else None)
            above = None if block.mesh else (x, y, block.wires[0].start)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="420mm" height="297mm" '
            f'viewBox="0 0 {WIDTH} {HEIGHT}">\n<style>{_STYLE}</style>\n'
            + "\n".join(canvas.parts)
            + "\n</svg>\n"
        )

    def _row(self, x: float, y: float, width: int, row: list[Wire], joined_y: float | None) -> None:
        """A row from the same connection point as the one above branches from it directly."""
        canvas, source, wire = self._canvas, row[0].start, row[-1]
        fork = x + terminal_width(source) + BUS / 2
        if joined_y is None or source in SUPPLIES:
            self._terminal(x, y, source)
            canvas.line(fork - BUS / 2, y, fork, y)
        else:
            canvas.line(fork, joined_y, fork, y)
            canvas.dot(fork, joined_y)
        start = x + max(terminal_width(source), 40) + BUS
        canvas.line(fork, y, start, y)
        for trunk in row[:-1]:
            start = self._series(start, y, trunk.items, wire.sheet)
            self._terminal(start, y, trunk.end)
            start += terminal_width(trunk.end)
        coils = (place for place, item in enumerate(wire.items) if isinstance(item, Coil))
        cut, end = next(coils, len(wire.items)), x + width - terminal_width(wire.end)
        coil_x = end - BUS - width_of(wire.items[cut:])
        canvas.line(self._series(start, y, wire.items[:cut], wire.sheet), y, coil_x, y)
        canvas.line(self._series(coil_x, y, wire.items[cut:], wire.sheet), y, end, y)
        self._terminal(end, y, wire.end)

    def _mesh(
        self, x: float, y: float, wires: list[Wire], columns: dict[str, int], rows: list[int]
    ) -> None:
        canvas, pitch, spans = self._canvas, _pitch(wires), dict[str, list[float]]()
        xs = {node: x + 60 + column * pitch for node, column in columns.items()}
        for wire, row in zip(wires, rows, strict=True):
            level = y + (row * _MESH_ROWS + 0.5) * ROW
            start = (xs[wire.start] + xs[wire.end] - width_of(wire.items)) / 2
            canvas.line(xs[wire.start], level, start, level)
            canvas.line(
                self._series(start, level, wire.items, wire.sheet), level, xs[wire.end], level
            )
            for node in (wire.start, wire.end):
                spans.setdefault(node, []).append(level)
                canvas.dot(xs[node], level)
        for node, levels in spans.items():
            canvas.line(xs[node], min(levels) - 16, xs[node], max(levels))
            self._terminal(xs[node] - terminal_width(node) / 2, min(levels) - 26, node, -14)

    def _terminal(self, x: float, y: float, node: str, note_dy: int = 21) -> None:
        self._canvas.terminal(x, y, node)
        if others := [str(each) for each in self._found.get(node, ()) if each != self._number]:
            note = ",".join(others) if len(others) < 3 else f"{others[0]}…{others[-1]}"
            self._canvas.text(x + terminal_width(node) / 2, y + note_dy, note, 10)

    def _series(self, x: float, y: float, items: Iterable[Item], family: str) -> float:
        canvas, devices = self._canvas, self._state.network.devices
        for item in items:
            if isinstance(item, Parallel):
                right, level = x + width_of([item]), y
                canvas.line(x, y, x + BUS / 2, y)
                canvas.line(right - BUS / 2, y, right, y)
                for branch in item.branches:
                    end = self._series(x + BUS, level, branch, family)
                    canvas.line(x + BUS / 2, y, x + BUS / 2, level, x + BUS, level)
                    canvas.line(end, level, right - BUS / 2, level, right - BUS / 2, y)
                    level += rows_of(branch) * ROW
                x = right
                continue
            style = "live" if (family, item) in self._live else ""
            if isinstance(item, Contact):
                canvas.contact(
                    x, y, item, devices[item.device], bool(self._state.closed(item)), style
                )
            else:
                canvas.coil(x, y, item, devices[item.device], style)
            x += symbol_width(item)
        return x
