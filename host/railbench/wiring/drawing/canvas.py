"""SVG elements, and the room that they take."""

from html import escape
from typing import Literal

from rich.cells import cell_len

from railbench.wiring.lists import printable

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
    """Of the widest."""
    return round(CELL_PX * max((cell_len(printable(text)) for text in texts), default=0))


class Canvas:
    """A drawing whose top left corner is (0, 0), and which grows to hold its text."""

    def __init__(self, width: int = 0, height: int = 0) -> None:
        self.width = width
        self.height = height
        self.elements: list[str] = []

    def text(self, x: int, y: int, text: str, style: str = "", anchor: Anchor = "start") -> None:
        if not text:
            return
        share = {"start": 1, "middle": 0.5, "end": 0}[anchor]
        self.width = max(self.width, x + round(share * width_px(text)))
        self.height = max(self.height, y + 4)
        place = f'x="{x}" y="{y}"' + (f' text-anchor="{anchor}"' if anchor != "start" else "")
        self.elements.append(f"<text {place}{_class(style)}>{escape(printable(text))}</text>")

    def path(self, outline: str, style: str = "", transform: str = "") -> None:
        moved = f' transform="{transform}"' if transform else ""
        self.elements.append(f'<path d="{outline}"{_class(style)}{moved}/>')

    def rect(self, x: int, y: int, width: int, height: int, style: str) -> None:
        self.elements.append(
            f'<rect x="{x}" y="{y}" width="{width}" height="{height}"{_class(style)}/>'
        )

    def place(self, x: int, y: int, other: "Canvas") -> None:
        self.width = max(self.width, x + other.width)
        self.height = max(self.height, y + other.height)
        self.elements.append(f'<g transform="translate({x} {y})">{"".join(other.elements)}</g>\n')


def _class(style: str) -> str:
    return f' class="{style}"' if style else ""
