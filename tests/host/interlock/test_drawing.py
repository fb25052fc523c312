from collections import Counter
from itertools import combinations, count
from xml.etree import ElementTree

import pytest

from railbench.interlock.circuits.netlist import Netlist, contacts_in
from railbench.interlock.design import Design
from railbench.interlock.drawing.folding import fold
from railbench.interlock.drawing.sheets import HEIGHT, WIDTH, draw_sheets
from railbench.interlock.drawing.symbols import text_width
from tests.host.interlock.designs import JAPANESE, LARGE, example, failures

pytestmark = pytest.mark.requirement("I8")


def labels(sheet):
    for text in ElementTree.fromstring(sheet).findall("{*}text"):
        x, y, size = (float(text.get(name)) for name in ("x", "y", "font-size"))
        width = text_width(text.text, size)
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
        yield text.text, left, y - 0.8 * size, left + width, y + 0.1 * size


@pytest.mark.parametrize("path", [LARGE, JAPANESE], ids=["large", "notation"])
def test_every_contact_is_drawn_and_no_labels_overlap(path):
    design, drawn = example(path), Counter()
    for sheet in draw_sheets("<b>&", design.at_rest):
        boxes = list(labels(sheet))
        drawn.update(box[0] for box in boxes)
        assert all(
            b[1] > 30 and b[2] > 30 and b[3] < WIDTH - 30 and b[4] < HEIGHT - 30 for b in boxes
        )
        for a, b in combinations(boxes, 2):
            assert a[3] <= b[1] or b[3] <= a[1] or a[4] <= b[2] or b[4] <= a[2], (a, b)
    wanted = Counter(c.device for wire in design.netlist.wires for c in contacts_in(wire.items))
    assert wanted <= drawn


def test_wires_that_are_folded_to_fit_still_work():
    design, points = example(JAPANESE), (f"@f{number}" for number in count())
    wires = [part for wire in design.netlist.wires for part in fold(wire, 300, points)]
    assert len(wires) > 1.5 * len(design.netlist.wires)
    assert failures(Design(design.table, Netlist(design.netlist.devices, wires))) == []
