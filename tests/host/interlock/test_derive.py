"""`interlock derive`: the table that a plan gives."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

from railbench.errors import InputError
from railbench.interlock import derive, layout
from railbench.interlock.derive.files import derive_table
from railbench.interlock.design import Design
from railbench.interlock.table.model import Section
from railbench.interlock.verdict import judge
from railbench_hil.benchmarks.interlock_plans import random_plan
from tests.support.interlock.designs import PLAN, SMALL, SMALL_PLAN, changed, derived

pytestmark = pytest.mark.requirement("I16")

CROSSOVER = """
layout = ["AT 1T", "1T BT 1", "CT 2T 2", "2T DT", "1T 2T (1) (2)"]
[points]
1 = { tracks = "1T" }
2 = { tracks = "2T" }
[signals]
S1 = { kind = "home", from = "AT", to = "1T" }
S2 = { kind = "home", from = "CT", to = "2T" }
"""


def by_ends(design):
    return {(r.signal, r.origin, r.destination): r for r in design.table.routes.values()}


def test_a_loop_gets_the_table_that_its_engineer_wrote(tmp_path):
    ours, theirs = derived(SMALL_PLAN, tmp_path), Design.load(SMALL)
    assert by_ends(ours).keys() == by_ends(theirs).keys()
    for ends, route in by_ends(ours).items():
        other = by_ends(theirs)[ends]
        assert (route.points, route.path) == (other.points, other.path)
        assert route.sections == other.sections
        locked = {ours.table.routes[name].origin for name in route.locks}
        assert locked == {theirs.table.routes[name].origin for name in other.locks}
        assert (route.berth, route.stick, route.restores) == (other.berth, True, True)


def test_traps_and_overlaps_are_locked_and_held_until_the_train_has_stopped(tmp_path):
    routes = derived(PLAN, tmp_path).table.routes
    assert routes["1RB"].points == {"21": "R", "22": "N", "23": "N", "33": "N"}
    assert routes["1RB"].signal_tracks == ["21T", "22T", "BT", "33T"]
    assert routes["1RB"].sections[-1] == Section(("BT",), 60)
    assert routes["2LA"].points == {"32": "N", "31": "N", "33": "N"}
    assert "3RE" not in routes["1RA"].locks


def test_a_crossover_protects_both_flanks_and_lets_trains_run_side_by_side(tmp_path):
    design = derived(CROSSOVER, tmp_path)
    routes = design.table.routes
    assert routes["S1B"].points == routes["S2D"].points == {"1": "N", "2": "N"}
    assert not design.rules.apart(routes["S1B"], routes["S2D"])


def test_an_approach_reaches_back_as_far_as_the_lengths_say(tmp_path):
    starter = derived(PLAN, tmp_path).table.routes["3RE"]
    watched = {
        str(c.options[0][0]): [str(t) for when in c.when for t in when] for c in starter.approach
    }
    assert watched == {"WT clear": ["21 normal"], "21T clear": ["21 normal"], "AT clear": []}


def test_an_overlap_given_to_a_first_signal_is_for_its_own_routes(tmp_path):
    plan = changed(SMALL_PLAN, tmp_path, ('to = "21T" }', 'to = "21T", overlap_m = 50 }'))
    routes = derived(plan, tmp_path).table.routes
    assert (routes["1RB"].points["22"], "21" in routes["2LB"].points) == ("R", False)


@pytest.mark.parametrize("plan", [PLAN, CROSSOVER.replace("BT", "Down")])
def test_the_csv_says_the_same_as_the_toml(plan, tmp_path):
    as_toml, as_csv = (derived(plan, tmp_path, ending).table for ending in (".toml", ".csv"))
    assert replace(as_csv, name=as_toml.name, plan=as_toml.plan) == as_toml


def test_the_csv_passes_without_its_plan_too(tmp_path):
    derived(PLAN, tmp_path, ".csv")
    assert Design.load(tmp_path / "table.csv").findings == []


@pytest.mark.parametrize("seed", [2, 11, 17, 24, 60, 68, 101])
def test_a_random_plan_is_derived_checked_and_proved(seed, tmp_path):
    design = derived(random_plan(seed), tmp_path)
    assert {finding.kind for finding in design.findings} <= {"no-length"}
    assert judge(design).outcome == "proved"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('to = "1T"', 'to = "BT"', "signals.S1: no link joins AT and BT"),
        ('to = "1T"', 'to = "XT"', "signals.S1.to: track XT is not in the layout"),
        ('"2T DT"', '"2T DT", "2T ET"', "no point decides whether a train runs from 2T"),
        ('"2T DT"', '"2T DT (2) 2"', "link 4: a point is both normal and reverse"),
        ('"2T DT"', '"2T 2T"', "link 4: 2T is joined to itself"),
        ('"2T DT"', '"2T DT", "BT AT"', "can run round to AT again"),
        ("[points]", '[points]\n3 = { tracks = "DT" }', "points.3: no link names it"),
        ("[points]", "[tracks]\n1T = { trap = true }\n[points]", "a trap is a dead end"),
        ("[points]", "[tracks]\nAT = { length_m = 0 }\n[points]", "tracks.AT.length_m"),
        ("[signals]", "[signal]", "signal"),
    ],
)
def test_a_plan_that_cannot_be_right_is_refused_and_nothing_is_written(old, new, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        derived(CROSSOVER.replace(old, new, 1), tmp_path)
    assert not (tmp_path / "table.toml").exists()


@pytest.mark.parametrize("name", ["table.toml", "table.csv"])
def test_only_a_table_that_is_as_it_was_derived_is_replaced(name, tmp_path):
    out = tmp_path / name
    derive_table(PLAN, out)
    assert len(derive_table(SMALL_PLAN, out)) == 8
    out.write_bytes(edited := out.read_bytes().replace(b"90", b"120"))
    with pytest.raises(InputError, match="--force"):
        derive_table(PLAN, out)
    assert out.read_bytes() == edited
    assert len(derive_table(PLAN, out, force=True)) == 16


def test_the_plan_itself_is_never_replaced(tmp_path):
    plan = changed(PLAN, tmp_path)
    with pytest.raises(InputError, match="is an input"):
        derive_table(plan, plan, force=True)


@pytest.mark.requirement("I17")
@pytest.mark.parametrize(("ours", "theirs"), [(derive, layout), (layout, derive)])
def test_the_checker_and_derive_share_no_code(ours, theirs):
    imported = {
        node.module
        for path in Path(ours.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
    }
    assert "railbench.interlock.table.plan" in imported
    assert not [name for name in imported if name.startswith(theirs.__name__)]
    assert "railbench.interlock.table.ways" not in imported


SCISSORS = """
layout = ["UT 1T", "1T 3T 1 2", "3T AT", "DT 2T", "2T 4T 1 2", "4T BT", "1T 4T (1)", "2T 3T (2)"]
[points]
1 = { tracks = "1T 4T", machines = 2 }
2 = { tracks = "2T 3T", machines = 2 }
[signals]
11R = { kind = "home", from = "UT", to = "1T" }
12R = { kind = "home", from = "DT", to = "2T" }
"""
TURN_BACK = """
layout = ["OT AT", "AT 1T", "1T IT 1", "1T ET (1)"]
[points]
1 = { tracks = "1T" }
[signals]
11L = { kind = "home", from = "IT", to = "1T" }
12L = { kind = "starter", from = "AT", to = "OT" }
13R = { kind = "starter", from = "AT", to = "1T" }
"""


@pytest.mark.requirement("I17")
def test_the_crossovers_of_a_scissors_cross_without_a_track_for_the_diamond(tmp_path):
    design = derived(SCISSORS, tmp_path)
    assert design.table.routes["11RB"].points == {"1": "R", "2": "N"}
    assert (design.findings, judge(design).outcome) == ([], "proved")
    text = (tmp_path / "table.toml").read_text()
    loose = text.replace('"(1) 2"', '"(1)"').replace('"(2) 1"', '"(2)"')
    (tmp_path / "table.toml").write_text(re.sub(r"locks = .*", "", loose))
    found = Design.load(tmp_path / "table.toml").errors
    assert ("unprotected", ("11RB", "12RA")) in {finding[:2] for finding in found}


@pytest.mark.parametrize(
    ("edits", "proved"),
    [
        ((), "1T AT"),
        ((('13R = { kind = "starter"', '13R = { kind = "home"'),), "1T AT OT"),
        (
            (
                ('13R = { kind = "starter"', '13R = { kind = "home"'),
                ("[points]", "[tracks]\nOT = { exit_only = true }\n[points]"),
            ),
            "1T AT",
        ),
    ],
)
def test_no_train_comes_in_on_a_departure_line(edits, proved, tmp_path):
    (plan := tmp_path / "turn-back.toml").write_text(TURN_BACK)
    design = derived(changed(plan, tmp_path, *edits), tmp_path)
    assert design.table.routes["11LA"].signal_tracks == proved.split()
    assert (design.findings, judge(design).outcome) == ([], "proved")


def test_a_link_from_right_to_left_is_refused(tmp_path):
    with pytest.raises(InputError, match="from left to right"):
        derived(CROSSOVER.replace('"AT 1T"', '"1T AT"'), tmp_path)


def test_two_signals_on_one_lever_are_pointed_out_if_they_could_clear_together(tmp_path):
    plan = CROSSOVER.replace("S1", "5R").replace("S2", "5L")
    assert "two sides of one lever" in derived(plan, tmp_path).findings[0].text


def test_a_csv_takes_the_kind_of_circuits_from_its_plan(tmp_path):
    design = derived(f'circuits = "route-selection"{CROSSOVER}', tmp_path, ".csv")
    assert design.table.style == "route-selection"
