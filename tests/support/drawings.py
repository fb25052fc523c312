"""Reads the texts of a wiring drawing, and checks that none is cut off or covers another."""

import itertools
import re
from xml.etree import ElementTree

from rich.cells import cell_len

SVG = "{http://www.w3.org/2000/svg}"


def texts(element, x=0, y=0):
    """Each text, and its left, top, right and bottom on the sheet."""
    for child in element:
        if child.tag == SVG + "g":
            right, down = map(int, re.findall(r"\d+", child.get("transform")))
            yield from texts(child, x + right, y + down)
        elif child.tag == SVG + "text":
            width = 7.23 * cell_len(child.text)
            before = {None: 0, "middle": width / 2, "end": width}[child.get("text-anchor")]
            left, base = x + int(child.get("x")) - before, y + int(child.get("y"))
            yield child.text, (left, base - 10, left + width, base + 3)


def legible_texts(path):
    sheet = ElementTree.parse(path).getroot()
    found = list(texts(sheet))
    for text, (left, top, right, bottom) in found:
        assert 0 <= left < right <= int(sheet.get("width")), text
        assert 0 <= top < bottom <= int(sheet.get("height")), text
    for (one, a), (other, b) in itertools.combinations(found, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1], (one, other)
    return [text for text, _ in found]
