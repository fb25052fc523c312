from collections import Counter
from itertools import combinations, count, pairwise
from xml.etree import ElementTree

import pytest

from railbench.interlock.circuits.netlist import Netlist, contacts_in
from railbench.interlock.design import Design
from railbench.interlock.drawing.folding import fold
from railbench.interlock.drawing.pages import HEIGHT, WIDTH
from railbench.interlock.drawing.sheets import draw_sheets
from railbench.interlock.drawing.symbols import text_width
from railbench.interlock.sim.paths import conducting_paths
from tests.host.interlock.designs import FORMS, JAPANESE, LARGE, SMALL, Desk, example, failures

pytestmark = pytest.mark.requirement("I8")


def labels(sheet):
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


def check_sheets(design):
    drawn = Counter()
    for sheet in draw_sheets("<b>&", design.at_rest):
        texts, lines = list(labels(sheet)), list(strokes(sheet))
        drawn.update(text for text, *_ in texts)
        boxes = [box for _, *box in texts]
        for left, top, right, bottom in boxes + lines:
            assert min(left, top) >= 30
            assert max(right - WIDTH, bottom - HEIGHT) <= -30
        assert not [pair for pair in combinations(boxes + lines, 2) if overlap(*pair)]
    wanted = Counter(c.device for wire in design.netlist.wires for c in contacts_in(wire.items))
    assert wanted <= drawn


@pytest.mark.parametrize("path", [LARGE, FORMS], ids=["large", "forms"])
def test_every_contact_is_drawn_and_no_label_or_wire_crosses_another(path):
    check_sheets(example(path))


@pytest.mark.requirement("I9")
def test_a_closed_contact_is_red_only_where_it_conducts():
    desk = Desk(example(SMALL))
    desk("set 3R; wait 6")
    netlist = desk.simulator.network.netlist
    paths = conducting_paths(netlist, desk.simulator.closed)
    contacts = {each for path in paths for each in path.before + path.after}
    armatures = [c for _, c in contacts if netlist.devices[c.device].kind != "lever"]
    sheets = "".join(draw_sheets("", desk.simulator, show_paths=True))
    assert sheets.count('class="solid live"') == len(armatures)


def test_wires_that_are_folded_to_fit_still_work():
    design, points = example(JAPANESE), (f"@f{number}" for number in count())
    wires = [part for wire in design.netlist.wires for part in fold(wire, 300, points)]
    assert len(wires) > 1.5 * len(design.netlist.wires)
    assert failures(Design(design.table, Netlist(design.netlist.devices, wires))) == []
