"""Relay symbols on a canvas. A unit is a quarter of a millimetre on A3."""

import unicodedata

from railbench.files.svg import Canvas
from railbench.interlock.circuits.netlist import POSITIVE, SUPPLIES, Coil, Contact, Device
from railbench.languages import phrase, said

ROW = 60
FONT = 12

_STYLE = (
    "polyline,rect{fill:none;stroke:#000;stroke-width:1.2}.coil{stroke-width:2}.solid{fill:#000}"
    ".live{stroke:#d00;stroke-width:2.4}.paper{fill:#fff;stroke:none}text{font-family:sans-serif}"
    ".thin{stroke-width:.6}.rail{stroke-width:2.6;stroke-linecap:round}"
)


def text_width(text: str, size: int = FONT) -> int:
    """An estimate of a text's width, generous enough for any sans-serif font."""
    wide = text.count("M") + text.count("W")
    if not text.isascii():
        wide += sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return round(size * (0.68 * len(text) + 0.34 * wide))


def shortened(text: str, room: float, size: int) -> str:
    while text_width(text, size) > room:
        text = text[:-2] + "…"
    return text


def symbol_width(item: Contact | Coil) -> int:
    return max(56, text_width(item.device) + 14)


def terminal_width(node: str) -> int:
    return max(26, text_width(node.removeprefix("@"), 11) + 12)


class RelayCanvas(Canvas):
    """A sheet of relay circuits, plans or tables."""

    def svg(self, width: int, height: int, language: str) -> str:
        size = {"width": f"{width / 4:g}mm", "height": f"{height / 4:g}mm"}
        return self.document(
            {**size, "viewBox": f"0 0 {width} {height}", "xml:lang": language}, _STYLE
        )

    def line(self, *points: float, style: str = "") -> None:
        pairs = " ".join(f"{x:g},{y:g}" for x, y in zip(points[::2], points[1::2], strict=True))
        self.add("polyline", {"points": pairs, "class": style})

    def text(
        self, x: float, y: float, text: str, size: float = FONT, anchor: str = "middle"
    ) -> None:
        self.add("text", {"x": x, "y": y, "font-size": size, "text-anchor": anchor}, text)

    def box(
        self, x: float, y: float, width: float, height: float, round: float = 0, style: str = ""
    ) -> None:
        place = {"x": x, "y": y, "width": width, "height": height}
        self.add("rect", {**place, "rx": round, "class": style})

    def dot(self, x: float, y: float) -> None:
        self.box(x - 2.5, y - 2.5, 5, 5, 2.5, "solid")

    def terminal(self, x: float, y: float, node: str) -> None:
        """A supply or a numbered connection point, filling its width from x."""
        width = terminal_width(node)
        if node in SUPPLIES:
            self.text(x + width / 2 + (-2 if node == POSITIVE else 2), y + 4, node, 11)
        else:
            self.box(x, y - 10, width, 20, 10)
            self.text(x + width / 2, y + 4, node.removeprefix("@"), 11)

    def contact(
        self, x: float, y: float, contact: Contact, device: Device, closed: bool, style: str
    ) -> None:
        """Draw a contact as it stands: a front one's point above the line, a back one's below."""
        middle = self._name_and_leads(x, y, contact, 11 if device.kind == "lever" else 12, style)
        if device.kind == "lever":
            self.box(middle - 11, y - 11, 22, 22, 11, style)
            self.text(middle, y + 4, contact.at, 10)
            return
        self.dot(middle - 12, y)
        if device.kind == "button":
            bar = y - (2 if closed else 7)
            self.dot(middle + 12, y)
            self.line(middle - 13, bar, middle + 13, bar, style=style)
            top = bar - 6
            self.line(middle, bar, middle, top, middle - 4, top, middle + 4, top, style=style)
            return
        side = 1 if contact.at in ("down", "R") else -1
        tip, base = middle + 12, y + 8 * side
        self.line(tip, y, tip - 4, base, tip + 4, base, tip, y, style=f"solid {style}")
        self.line(middle - 12, y, tip + 2, y - (0 if closed else 9 * side), style=style)
        if device.kind not in ("relay", "track"):
            self.text(middle - 10, y + 15, contact.at, 10)

    def coil(
        self, x: float, y: float, coil: Coil, device: Device, style: str, language: str
    ) -> None:
        middle = self._name_and_leads(x, y, coil, 16, style)
        left, top, bottom = middle - 16, y - 11, y + 11
        self.box(left, top, 32, 22, 11 if device.kind == "machine" else 0, f"coil {style}")
        mark = {"machine": "M", "polar": "+ \N{MINUS SIGN}"}.get(device.kind, coil.winding)
        if mark:
            self.text(middle, y + 4, mark, 11)
        if device.kind == "relay" and device.pick_ms:
            self.line(left, top, middle - 6, bottom, middle - 6, top, left, bottom)
        if device.drop_ms:
            self.box(middle + 8, y - 11, 8, 22, style="solid")
        if delays := [ms / 1000 for ms in (device.pick_ms, device.drop_ms) if ms]:
            times = (said(phrase("{seconds:g} s", each), language) for each in delays)
            self.text(middle, y + 22, " / ".join(times), 10)

    def _name_and_leads(
        self, x: float, y: float, item: Contact | Coil, gap: int, style: str
    ) -> float:
        """Draw a symbol's name and its wire to each side. Returns the x of its middle."""
        middle = x + symbol_width(item) / 2
        self.text(middle, y - 17, item.device)
        self.line(x, y, middle - gap, y, style=style)
        self.line(middle + gap, y, x + symbol_width(item), y, style=style)
        return middle
