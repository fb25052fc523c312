from collections import Counter
from itertools import combinations, count, pairwise

import pytest

from railbench.interlock.circuits.netlist import Netlist, contacts_in
from railbench.interlock.design import Design
from railbench.interlock.drawing.circuit_sheets import circuit_sheets
from railbench.interlock.drawing.folding import fold
from railbench.interlock.drawing.frame import framed
from railbench.interlock.drawing.sheets import draw_sheets
from railbench.interlock.sim.paths import conducting_paths
from tests.support.interlock.designs import (
    FORMS,
    JAPANESE,
    LARGE,
    SMALL,
    Signaller,
    example,
    failures,
)
from tests.support.interlock.sheets import labels, legible_labels, overlap, strokes

pytestmark = pytest.mark.requirement("I8")


def check_sheets(design):
    drawn = Counter()
    for sheet in framed(circuit_sheets(design.at_rest, "en"), "<b>&", "en"):
        drawn.update(legible_labels(sheet))
        assert not [pair for pair in combinations(strokes(sheet), 2) if overlap(*pair)]
    wanted = Counter(c.device for wire in design.netlist.wires for c in contacts_in(wire.items))
    assert wanted <= drawn


@pytest.mark.parametrize("path", [LARGE, FORMS], ids=["large", "forms"])
def test_every_contact_is_drawn_and_no_label_or_wire_crosses_another(path):
    check_sheets(example(path))


def test_the_figure_by_a_contact_is_the_sheet_of_its_coil():
    design = example(LARGE)
    sheets = draw_sheets(design.table, design.at_rest)
    texts = [[text for text, *_ in labels(sheet)] for sheet in sheets]
    figures = {b for page in texts for a, b in pairwise(page) if a == "1RAASR" and b.isdecimal()}
    (figure,) = figures
    assert f"Sheet {figure} of {len(sheets)}" in texts[int(figure) - 1]
    assert {"Approach locking", "1RAASR", "1RAUR"} <= set(texts[int(figure) - 1])


@pytest.mark.requirement("I9")
def test_a_closed_contact_is_red_only_where_it_conducts():
    signaller = Signaller(example(SMALL))
    signaller("set 3R; wait 6")
    netlist = signaller.simulator.network.netlist
    paths = conducting_paths(netlist, signaller.simulator.closed)
    contacts = {each for path in paths for each in path.before + path.after}
    armatures = [c for _, c in contacts if netlist.devices[c.device].kind != "lever"]
    sheets = "".join(draw_sheets(example(SMALL).table, signaller.simulator, show_paths=True))
    assert sheets.count('class="solid live"') == len(armatures)


def test_wires_that_are_folded_to_fit_still_work():
    design, points = example(JAPANESE), (f"@f{number}" for number in count())
    wires = [part for wire in design.netlist.wires for part in fold(wire, 300, points)]
    assert len(wires) > 1.5 * len(design.netlist.wires)
    assert failures(Design(design.table, Netlist(design.netlist.devices, wires))) == []
