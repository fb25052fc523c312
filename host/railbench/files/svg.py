"""Writes SVG, with users' text escaped."""

from html import escape

Value = str | float


class Canvas:
    """The elements of a drawing, in the order in which they are painted."""

    def __init__(self) -> None:
        self.elements: list[str] = []

    def add(self, tag: str, attributes: dict[str, Value], text: str | None = None) -> None:
        """An attribute whose value is "" is left out."""
        end = "/>" if text is None else f">{escape(text)}</{tag}>"
        self.elements.append(f"<{tag}{_written(attributes)}{end}")

    def document(self, attributes: dict[str, Value], style: str, title: str = "") -> str:
        head = f'<svg xmlns="http://www.w3.org/2000/svg"{_written(attributes)}>\n'
        head += f"<title>{escape(title)}</title>\n" if title else ""
        return f"{head}<style>{style}</style>\n{''.join(self.elements)}</svg>\n"


def _written(attributes: dict[str, Value]) -> str:
    return "".join(
        f' {name}="{escape(value)}"' if isinstance(value, str) else f' {name}="{value:g}"'
        for name, value in attributes.items()
        if value != ""
    )
