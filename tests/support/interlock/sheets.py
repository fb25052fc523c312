"""Reads a sheet's SVG back."""

from itertools import combinations, pairwise
from xml.etree import ElementTree

from railbench.interlock.drawing.frame import HEIGHT, WIDTH
from railbench.interlock.drawing.symbols import text_width


def labels(sheet):
    """Each as (text, left, top, right, bottom)."""
    for text in ElementTree.fromstring(sheet).findall("{*}text"):
        x, y, size = (float(text.get(name)) for name in ("x", "y", "font-size"))
        width = text_width(text.text, size)
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
        yield text.text, left, y - 0.8 * size, left + width, y + 0.1 * size


def strokes(sheet):
    """The level and the upright lines, each as (left, top, right, bottom)."""
    for line in ElementTree.fromstring(sheet).findall("{*}polyline"):
        points = [tuple(map(float, each.split(","))) for each in line.get("points").split()]
        for (x1, y1), (x2, y2) in pairwise(points):
            if (x1 == x2) != (y1 == y2):
                yield min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def legible_labels(sheet):
    """The sheet's texts, which must be inside its border, and clear of each other and of lines."""
    texts, lines = list(labels(sheet)), list(strokes(sheet))
    for left, top, right, bottom in [text[1:] for text in texts] + lines:
        assert min(left, top) >= 30
        assert max(right - WIDTH, bottom - HEIGHT) <= -30
    assert not [(a, b) for a, b in combinations(texts, 2) if overlap(a[1:], b[1:])]
    assert not [text for text in texts if any(overlap(text[1:], line) for line in lines)]
    return [text for text, *_ in texts]
