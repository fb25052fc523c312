"""A table held against its plan, and against itself where it has none."""

from pathlib import Path

import pytest

from railbench.interlock.checks.inspection import inspect
from railbench.interlock.design import Design
from railbench_hil.benchmarks import interlock_slips
from tests.support.interlock.designs import EXAMPLES, JUNCTION, LARGE, PLAN, changed, derived

pytestmark = pytest.mark.requirement("I17")

HERE = Path(__file__).parent
# Each slip: the kind of finding and its mend with the plan; and the kind that fails it without.
SLIPS = {
    "approach-missing": ("approach", "Give it the approach track WT", "approach"),
    "approach-wrong-track": ("approach", "Add WT to its approach tracks", None),
    "block-track-missing": ("signal-control", "Add WT to its signal control", None),
    "dest-track-missing-from-control": ("signal-control", "Add AT to its signal control", None),
    "detector-missing": ("detector", "Add 32T to its detector tracks", "no-detector-track"),
    "detector-wrong": ("detector", "Add 32T to its detector tracks", "point"),
    "facing-point-missing": ("point", "Write 32 among its points", "point"),
    "facing-point-missing-1RA": ("point", "Write 21 among its points", "point"),
    "facing-point-missing-1RB": ("point", "Write (21) among its points", "point"),
    "facing-point-missing-3RE-only": ("point", "Write 32 among its points", "point"),
    "flank-missing": ("flank", "Write 23 among its points", None),
    "headon-platform-lock-missing": ("unprotected", "Lock each in the other's row", "unprotected"),
    "overlap-missing": ("overlap", "point 33 is not locked", None),
    "point-track-missing-from-control": ("signal-control", "Add 22T", "unproved-track"),
    "point-wrong-way": ("point", "Write 22 among its points", None),
    "release-1s": ("approach", "may need 30 s to stop", None),
    "route-locking-empty": ("route-locking", "as (32T)(31T).", "route-locking"),
    "route-locking-reversed": ("route-locking", "as (33T)(31T)(32T).", "route-locking"),
    "route-locking-short": ("route-locking", "as (33T)(31T)(32T).", "route-locking"),
    "signal-control-empty": ("signal-control", "Add 21T to its signal control", "signal-control"),
    "track-typo": ("undefined", "track 12T is not in the layout", None),
}


def kinds(design):
    return {finding.kind for finding in design.errors}


@pytest.mark.parametrize("slip", sorted(path.stem for path in (HERE / "slips").iterdir()))
def test_each_slip_fails_with_its_row_and_its_mend(slip):
    (kind, mend, alone), path = SLIPS[slip], HERE / "slips" / f"{slip}.csv"
    found = [f.text for f in Design.load(path, layout=PLAN).errors if f.kind == kind]
    assert [text for text in found if mend in text and text.startswith(f"{path}: row ")]
    assert alone in (kinds(Design.load(path)) or {None})


def test_what_the_table_alone_only_hints_at_is_remarked_on():
    for slip, kind in (("track-typo", "spelling"), ("release-1s", "short-release")):
        assert {f.kind for f in Design.load(HERE / "slips" / f"{slip}.csv").findings} == {kind}


def test_two_routes_of_one_lever_need_a_point_to_part_them(tmp_path):
    rows = (",31 (32) 33,", ",31 32 33,")
    findings = Design.load(changed(JUNCTION, tmp_path, rows)).errors
    assert ("point", ("3RE", "3RF")) in {finding[:2] for finding in findings}


@pytest.mark.parametrize("circuits", ["route-lever", "route-selection"])
def test_either_kind_of_circuits_is_held_against_the_layout(circuits):
    wrong = inspect(Design.load(HERE / "layout-ignored.toml", circuits=circuits))
    assert {"point", "signal-control"} <= {finding.kind for finding in wrong.failing}
    assert inspect(Design.load(JUNCTION, circuits=circuits, layout=PLAN)).findings == []


@pytest.mark.parametrize("layout", [None, PLAN])
@pytest.mark.parametrize("cell", ["signal-control", "route-locking"])
def test_an_overlap_track_is_shared_with_the_onward_route_alone(cell, layout, tmp_path):
    path = HERE / f"overlap-in-{cell}.csv"
    inspection = inspect(Design.load(path, layout=layout))
    assert (inspection.findings, ("1RA", "3RE") in inspection.compatible) == ([], True)
    fouled = Design.load(changed(path, tmp_path, ("21 31,2LA", "21,2LA")), layout=layout)
    assert ("unprotected", ("1RA", "2LB")) in {finding[:2] for finding in fouled.findings}


def test_an_overlap_is_needed_only_where_the_plan_asks_for_one(tmp_path):
    plain = changed(PLAN, tmp_path, *[(", overlap_m = 100", "")] * 2)
    assert kinds(Design.load(HERE / "slips" / "overlap-missing.csv", layout=plain)) == set()
    remarks = {finding[:2] for finding in Design.load(JUNCTION, layout=plain).findings}
    assert remarks == {("stricter", ("1RA",)), ("stricter", ("1RB",))}


@pytest.mark.parametrize(
    ("old", "new", "kind", "words"),
    [
        ("31T = { length_m = 110 }", "31T = { length_m = 90 }", "overlap", "point 32 is not"),
        ("overlap_m = 100 }", "overlap_m = 100, approach_m = 2000 }", None, ""),
        ('to = "33T", overlap_m = 100', 'to = "33T", approach_m = 300', "approach", "Add 22T"),
        ('"ET", to = "32T"', '"ET", to = "32T", release_s = 120', "approach", "need 120 s"),
        ('"WT 21T",', '"VT WT", "WT 21T",', "signal-control", "Add VT"),
        ('32 = { tracks = "32T" }', '32 = { tracks = "32T 31T" }', "detector", "Add 31T"),
    ],
)
def test_the_plan_decides_what_is_needed(old, new, kind, words, tmp_path):
    design = Design.load(JUNCTION, layout=changed(PLAN, tmp_path, (old, new)))
    assert kinds(design) == {kind} - {None}
    assert all(words in finding.text for finding in design.errors[:1])


def test_an_overlap_must_be_held_until_its_train_has_stopped(tmp_path):
    for new in ("(22T)", "(22T)({BT 但 3秒})"):
        table = changed(JUNCTION, tmp_path, ("(22T)({BT 但 30秒})", new))
        assert kinds(Design.load(table, layout=PLAN)) == {"overlap"}


def test_routes_that_face_each_other_are_no_partners(tmp_path):
    table = changed(JUNCTION, tmp_path, ("1RA 3RE", "1RA (3RE)"))
    assert kinds(Design.load(table, layout=PLAN)) == {"unprotected"}


def test_a_through_route_may_leave_tracks_to_the_signal_that_it_waits_for(tmp_path):
    table = changed(LARGE, tmp_path, ('"31T 33AT MT 34T E1T"', '"31T 33AT MT 34T"'))
    assert Design.load(table).findings == []


def test_a_derived_table_is_checked_again_once_it_is_edited(tmp_path):
    derived(PLAN, tmp_path)
    table = changed(tmp_path / "table.toml", tmp_path, ('"2LA 7LA 5LW"', '"2LA 7LA 5LW 12LS"'))
    assert ("stricter", ("1RA", "12LS")) in {f[:2] for f in Design.load(table).findings}


@pytest.mark.requirement("I18")
@pytest.mark.parametrize(("name", "plan"), interlock_slips.EXAMPLES.items())
def test_a_slip_in_an_example_fails_or_is_proved_safe(name, plan, tmp_path):
    layout = plan and EXAMPLES / plan
    assert interlock_slips.verdict_on(EXAMPLES / name, layout) == interlock_slips.SAFE
    slips = list(interlock_slips.slips_of(EXAMPLES / name, Design.load(EXAMPLES / name).table))
    verdicts = {}
    for words, text in slips[:: len(slips) // 8]:
        (tmp_path / name).write_text(text, encoding="utf-8")
        verdicts[interlock_slips.verdict_on(tmp_path / name, layout)] = words
    assert interlock_slips.UNEXPLAINED not in verdicts
    assert interlock_slips.REPLAYED in verdicts


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ("場内信号機,東方,-,1番線", "入換信号機,東方,-,1番線", "signal-control"),
        ("転てつ器,,,,32", "転てつ器(現場扱い),,,,32", "detector"),
        ("側線,-,2番線", "側線,-,23T", "layout"),
        ("出発信号機,1番線,-,西方,5L", "誘導信号機,1番線,-,西方,55L", "layout"),
    ],
)
def test_a_row_does_not_overrule_the_plan(old, new, kind, tmp_path):
    assert kind in kinds(Design.load(changed(JUNCTION, tmp_path, (old, new)), layout=PLAN))


def test_a_signal_under_another_name_keeps_what_the_plan_asks_of_it(tmp_path):
    plan = changed(
        PLAN, tmp_path, ('2L = { kind = "home",', 'H2 = { release_s = 120, kind = "home",')
    )
    assert {f.kind for f in Design.load(JUNCTION, layout=plan).findings} == {
        "approach",
        "no-signal",
    }


@pytest.mark.parametrize(
    ("cell", "passes"),
    [
        ("{WT 21T 但 (1RA)} AT", True),
        ("{WT 21T 但 21} AT", True),
        ("{WT 21T 但 (5L)} AT", False),
        ("{WT 21T 但 (2LB)} AT", False),
        ("{WT 21T 但 (21)} AT", False),
        ("(WT) 21T AT", False),
    ],
)
def test_an_approach_is_watched_for_the_trains_that_come_that_way(cell, passes, tmp_path):
    plan = changed(PLAN, tmp_path, ("overlap_m = 100 }", "overlap_m = 100, approach_m = 600 }"))
    table = changed(JUNCTION, tmp_path, ("{WT 21T 但 (1RA)} AT", cell))
    assert kinds(Design.load(table, layout=plan)) == (set() if passes else {"approach"})


def test_an_approach_distance_is_covered_where_a_length_is_missing(tmp_path):
    edits = ("AT = { length_m = 320 }", ""), ("100 }\n4R", "100, approach_m = 100 }\n4R")
    table = changed(JUNCTION, tmp_path, ("{WT 21T 但 (1RA)} AT", "AT"))
    plan = changed(PLAN, tmp_path, *edits)
    assert kinds(Design.load(table, layout=plan)) == {"approach"}
    assert derived(plan, tmp_path).errors == []
