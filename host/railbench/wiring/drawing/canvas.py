"""An SVG canvas that measures its text, for schematics."""

from typing import Literal

from rich.cells import cell_len

from railbench.files.svg import Canvas
from railbench.wiring.lists import safe_text

Anchor = Literal["start", "middle", "end"]

# The font is monospaced, so that a text's width is known without it.
CELL_PX = 7.3
LINE_PX = 15
STYLE = (
    "text{font:12px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#111}"
    "path,rect{fill:none;stroke:#111;stroke-width:1.3;stroke-linejoin:round}"
    ".paper{fill:#fff;stroke:none}.panel{stroke:#aaa}.body{fill:#fff8dc}.solid{fill:#111}"
    ".bold{font-weight:bold}.faint{fill:#555}.net{fill:#0b4fb3}"
    ".shared{fill:#b3400b;font-weight:bold}"
)


def width_px(*texts: str) -> int:
    """The width of the widest text."""
    return round(CELL_PX * max((cell_len(safe_text(text)) for text in texts), default=0))


class SchematicCanvas(Canvas):
    """A drawing whose top left corner is (0, 0), and which grows to hold its text."""

    def __init__(self, width: int = 0, height: int = 0) -> None:
        super().__init__()
        self.width = width
        self.height = height

    def text(self, x: int, y: int, text: str, style: str = "", anchor: Anchor = "start") -> None:
        if not text:
            return
        share = {"start": 1, "middle": 0.5, "end": 0}[anchor]
        self.width = max(self.width, x + round(share * width_px(text)))
        self.height = max(self.height, y + 4)
        anchored = "" if anchor == "start" else anchor
        self.add("text", {"x": x, "y": y, "text-anchor": anchored, "class": style}, safe_text(text))

    def path(self, outline: str, style: str = "", transform: str = "") -> None:
        self.add("path", {"d": outline, "class": style, "transform": transform})

    def rect(self, x: int, y: int, width: int, height: int, style: str) -> None:
        self.add("rect", {"x": x, "y": y, "width": width, "height": height, "class": style})

    def place(self, x: int, y: int, other: "SchematicCanvas") -> None:
        self.width = max(self.width, x + other.width)
        self.height = max(self.height, y + other.height)
        self.elements.append(f'<g transform="translate({x} {y})">{"".join(other.elements)}</g>\n')
