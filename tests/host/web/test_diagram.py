from dataclasses import replace
from itertools import combinations

import pytest

from railbench.interlock.drawing.grid import Grid, Place, links_of
from railbench.interlock.table import load_table
from railbench.interlock.table.plan import Link, Plan
from railbench.resources import INTERLOCK_EXAMPLES
from railbench.web.equipment.diagram import draw_diagram

SMALL, LARGE = (load_table(INTERLOCK_EXAMPLES / name) for name in ("small.toml", "large.toml"))
CIRCLE = replace(SMALL, plan=Plan((*links_of(SMALL), Link("ET", "WT", ())), {}))


def test_a_loop_is_drawn_from_its_routes_alone():
    assert Grid(SMALL).places == {
        **{name: Place(0, at, at) for at, name in enumerate(["WT", "21T", "AT", "22T", "ET"])},
        "BT": Place(1, 2, 2),
    }
    diagram = draw_diagram(SMALL)
    [points] = (track for track in diagram["tracks"] if track["name"] == "21T")
    assert [(piece["line"][1], piece["lies"]) for piece in points["pieces"]] == [
        ((1, 0), {}),
        ((2, 0), {"21": "N"}),
        ((2, 1), {"21": "R"}),
    ]
    assert {each["name"]: (each["at"], each["rightwards"]) for each in diagram["signals"]} == {
        "1R": ((1, 0), True),
        "2L": ((4, 0), False),
        "3R": ((3, 0), True),
        "4R": ((3, 1), True),
        "5L": ((2, 0), False),
        "6L": ((2, 1), False),
    }


@pytest.mark.parametrize(
    "table",
    [LARGE, replace(LARGE, plan=None), CIRCLE, load_table(INTERLOCK_EXAMPLES / "notation.csv")],
    ids=["with a layout", "without", "a circle", "the notation"],
)
def test_every_track_has_room_of_its_own_and_meets_its_neighbours(table):
    layout, diagram = Grid(table), draw_diagram(table)
    assert set(layout.places) >= set(table.tracks)
    assert len(layout.links) >= len(links_of(table)) - (table is CIRCLE)
    for one, other in combinations(layout.places.values(), 2):
        assert one.row != other.row or one.last < other.first or other.last < one.first
    ends = {it["name"]: {piece["line"][1] for piece in it["pieces"]} for it in diagram["tracks"]}
    for left, right, _ in layout.links:
        assert ends[left] & ends[right], (left, right)
    signals = {
        route.signal for route in table.routes.values() if route.kind != "overrun" and route.path
    }
    assert {each["name"] for each in diagram["signals"]} >= signals
