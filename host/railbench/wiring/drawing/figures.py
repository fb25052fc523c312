"""The two kinds of figure: a box with named pins, and a ladder of two-ended parts."""

from rich.cells import cell_len, set_cell_size

from railbench.wiring.circuit import GROUND, RAILS, Circuit, Ladder, Part
from railbench.wiring.drawing.canvas import LINE_PX, Anchor, SchematicCanvas, width_px

# Each lies along x from -20 to 20, with its first pin on the left.
_DIODE = "M-20 0H-7M-7 -7V7L7 0ZM7 -7V7M7 0H20"
_OUTLINES = {
    "resistor": "M-20 0H-14M-14 -5H14V5H-14ZM14 0H20",
    "capacitor": "M-20 0H-3M-3 -9V9M3 -9V9M3 0H20",
    "diode": _DIODE,
    "led": _DIODE + "M0 9l5 6m0 -4v4h-4M7 9l5 6m0 -4v4h-4",
    "lamp": "M-20 0H-10a10 10 0 1 0 20 0a10 10 0 1 0 -20 0M-7 -7L7 7M-7 7L7 -7M10 0H20",
    "contact": "M-20 0H-11L10 -10M11 0H20",
    "fuse": "M-20 0H20M-14 -5H14V5H-14Z",
    "wire": "M-20 0H20",
}
_GROUND = "M-9 0H9M-6 4H6M-2 8H2"
_DOT = "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0 -4 0"
_PIN_PITCH_PX = 19
_BRANCH_PX = 52
_CAPTION_CELLS = 24


def draw_box(circuit: Circuit, part: Part) -> SchematicCanvas:
    heading = f"{circuit.references.get(part, '')} {part.value}".strip()
    caption = _caption(part)
    stub = width_px(*(pin.number for pin in part.pins)) + 14
    names = sum(width_px(*(pin.name for pin in pins)) for pins in (part.left, part.right))
    left = width_px(*(pin.net or "" for pin in part.left)) + stub + 4 if part.left else 0
    right = left + max(names + 30, width_px(heading, caption) + 12)
    top = LINE_PX * (2 if caption else 1) + 8
    canvas = SchematicCanvas(right, top + _PIN_PITCH_PX * max(len(part.left), len(part.right)))
    canvas.rect(left, 0, right - left, canvas.height, "body")
    canvas.text((left + right) // 2, LINE_PX, heading, "bold", "middle")
    canvas.text((left + right) // 2, 2 * LINE_PX, caption, "faint", "middle")
    for pins, edge, outward in ((part.left, left, -1), (part.right, right, 1)):
        outside: Anchor = "start" if outward > 0 else "end"
        inside: Anchor = "end" if outward > 0 else "start"
        for row, pin in enumerate(pins):
            y, tip = top + row * _PIN_PITCH_PX + 8, edge + outward * stub
            canvas.path(f"M{edge} {y}H{tip}" + ("" if pin.net else "m-3 -3l6 6m0 -6l-6 6"))
            canvas.text(edge - outward * 5, y + 4, pin.name, "", inside)
            canvas.text(edge + outward * 4, y - 3, pin.number, "faint", outside)
            canvas.text(tip + outward * 4, y + 4, pin.net or "", _style(circuit, pin.net), outside)
            canvas.width = max(canvas.width, tip + 4)
    return canvas


def draw_ladder(circuit: Circuit, ladder: Ladder) -> SchematicCanvas:
    steps = _steps(ladder)
    rises = any(far in RAILS and far != GROUND for _, _, far in steps)
    in_line = any(far not in RAILS for _, _, far in steps)
    y = _BRANCH_PX + LINE_PX + 4 if rises else 2 * LINE_PX + 10 if in_line else 8
    canvas = SchematicCanvas(height=y + 12)
    canvas.text(0, y + 4, ladder.start, _style(circuit, ladder.start))
    x = width_px(ladder.start) + 4
    for index, (part, near, far) in enumerate(steps):
        last = index == len(steps) - 1
        labels = [circuit.references[part], part.value if part.letter else "", _caption(part)]
        turn = 0 if part.pins[0].net == near else 180
        if far in RAILS:
            node, end = x + 22, x + 44 + width_px(*labels)
            canvas.path(f"M{x} {y}H{node if last else end}")
            if not last:
                canvas.path(f"M{node} {y}{_DOT}", "solid")
            _branch(canvas, (node, y), part, turn, labels, far, _style(circuit, far))
        else:
            above = f"{labels[0]} {labels[2]}".strip()
            half = max(width_px(above, labels[1]) // 2 + 8, 34)
            middle, end = x + half, x + 2 * half
            _symbol(canvas, part, middle, y, turn)
            canvas.text(middle, y - LINE_PX - 14, above, "bold", "middle")
            canvas.text(middle, y - 14, labels[1], "", "middle")
            canvas.text(end + 4 * last, y + (4 if last else -5), far, _style(circuit, far))
            end += 0 if last else width_px(far)
            canvas.path(f"M{x} {y}H{middle - 20}M{middle + 20} {y}H{end}")
        x = end
    return canvas


def _steps(ladder: Ladder) -> list[tuple[Part, str, str]]:
    """Each part, with the nets of its near and far ends."""
    steps, near = [], ladder.start
    for part in ladder.parts:
        # Fails unless exactly one end is on the ladder, so no drawing can differ from its netlist.
        (far,) = (pin.net for pin in part.pins if pin.net and pin.net != near)
        steps.append((part, near, far))
        near = near if far in RAILS else far
    return steps


def _branch(
    canvas: SchematicCanvas,
    node: tuple[int, int],
    part: Part,
    turn: int,
    labels: list[str],
    rail: str,
    rail_style: str,
) -> None:
    """Draws a part from a node down to ground, or up to a supply."""
    (x, y), down = node, 1 if rail == GROUND else -1
    middle, tip = y + down * 28, y + down * _BRANCH_PX
    canvas.path(f"M{x} {y}V{middle - down * 20}M{x} {middle + down * 20}V{tip}")
    _symbol(canvas, part, x, middle, turn + down * 90)
    for row, label in enumerate(labels):
        canvas.text(x + 14, middle - 3 + row * LINE_PX, label, "" if row == 1 else "bold")
    if rail == GROUND:
        canvas.path(_GROUND, transform=f"translate({x} {tip})")
        canvas.height = max(canvas.height, tip + 10)
    else:
        canvas.path(f"M{x - 8} {tip}h16")
        canvas.text(x, tip - 5, rail, rail_style, "middle")


def _symbol(canvas: SchematicCanvas, part: Part, x: int, y: int, degrees: int) -> None:
    canvas.path(_OUTLINES[part.symbol], transform=f"translate({x} {y}) rotate({degrees})")


def _caption(part: Part) -> str:
    if cell_len(part.caption) <= _CAPTION_CELLS:
        return part.caption
    return set_cell_size(part.caption, _CAPTION_CELLS - 1) + "…"


def _style(circuit: Circuit, net: str | None) -> str:
    return "shared" if net in circuit.shared_nets else "net"
