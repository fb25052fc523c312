"""The signal heads that have names. A station file may also list its own lamps and aspects."""

from typing import NamedTuple


class Head(NamedTuple):
    """A signal head: its lamps in output order, and its aspects from the most restrictive."""

    lamps: tuple[str, ...]
    aspects: dict[str, tuple[str, ...]]


_COLOUR_ASPECTS = {"R": ("R",), "YY": ("Y", "Y2"), "Y": ("Y",), "YG": ("Y", "G"), "G": ("G",)}


def _colour_light(lamps: str, aspects: str) -> Head:
    return Head(tuple(lamps.split()), {name: _COLOUR_ASPECTS[name] for name in aspects.split()})


# The first head of each kind is its default.
HEADS = {
    "colour-light": {
        "five-aspect": _colour_light("R Y Y2 G", "R YY Y YG G"),
        "four-aspect": _colour_light("R Y G", "R Y YG G"),
        "three-aspect": _colour_light("R Y G", "R Y G"),
        "two-aspect": _colour_light("R G", "R G"),
        "distant": _colour_light("Y G", "Y YG G"),
    },
    "position-light": {
        "repeater": Head(
            ("centre", "horizontal", "diagonal", "vertical"),
            {
                "stop": ("centre", "horizontal"),
                "restricted": ("centre", "diagonal"),
                "proceed": ("centre", "vertical"),
            },
        ),
        "shunt-signal": Head(
            ("pivot", "horizontal", "diagonal", "marker"),
            {
                "stop": ("pivot", "horizontal", "marker"),
                "proceed": ("pivot", "diagonal", "marker"),
            },
        ),
        "shunt-indicator": Head(
            ("pivot", "horizontal", "diagonal"),
            {"stop": ("pivot", "horizontal"), "proceed": ("pivot", "diagonal")},
        ),
    },
}
