"""The forms of the Japanese notation, in combinations that the examples do not have."""

import pytest

from railbench.interlock.checks.inspection import inspect
from railbench.interlock.design import Design
from railbench.interlock.proof.prover import prove
from railbench.interlock.table import load_table
from railbench.interlock.table.model import Term, plain_names
from tests.support.interlock.designs import (
    FORMS,
    JAPANESE,
    Signaller,
    changed,
    edited,
    example,
    failures,
)

pytestmark = pytest.mark.requirement("I1")

INWARDS, OUTWARDS = "lever 30 R", "lever [[7L]] R"
FIRST = {
    "1RJ": INWARDS,
    "1RK": INWARDS,
    "3RA": "set 40R; wait 6",
    "11LG": OUTWARDS,
    "12L": f"{OUTWARDS}; lever [[9L]] R",
    "5R": "lever [3L] R",
    "24R": "point 66 R",
}


def test_a_table_of_every_form_passes_and_is_proved():
    design = example(FORMS)
    assert inspect(design).findings == []
    assert prove(design).verdict() == "proved"


@pytest.mark.parametrize("name", example(FORMS).table.routes)
def test_every_route_sets_clears_and_is_freed_by_a_train(name):
    design = example(FORMS)
    signaller = Signaller(design)
    assert name in signaller.clear(f"{FIRST.get(name, 'wait 0')}; set {name}; wait 6")
    assert signaller.run_train(design.table.routes[name])["routes"][name] == "free"


def test_one_button_sets_three_routes_and_another_two():
    for button, routes in (("B", {"1RJ", "2R", "3RB"}), ("H", {"1RJ", "2R"})):
        signaller = Signaller(example(FORMS))
        assert signaller.clear(f"{INWARDS}; set 1R{button}; wait 6") == routes
        assert set(signaller("cancel 1RJ; wait 6")["routes"].values()) == {"free"}


@pytest.mark.requirement("I13")
def test_a_track_of_the_lock_cell_that_the_route_runs_over_stops_its_signal():
    assert Signaller(example(FORMS)).clear("set 3RZB; occupy 63T; wait 6") == set()
    signaller = Signaller(example(FORMS))
    assert signaller.clear("occupy BT; set 3RZB; wait 6") == {"3RZB"}
    assert signaller.clear("occupy 63T") == set()


def test_a_train_on_either_track_holds_a_point_or_an_approach_lock():
    table = example(FORMS).table
    assert table.points["62"].tracks == ("62ｲT", "62ﾛT")
    assert plain_names(table.routes["1RJ"].approach, "track") == ["G2T", "G3T"]


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("lines", ["set 23R", "set 24R", "set 23R; set 24R", "step 23 R; set 24R"])
def test_routes_controlled_through_each_other_never_hold_each_other(lines, reverse):
    signaller = Signaller(example(FORMS), reverse)
    assert signaller.clear(f"point 66 R; {lines}; wait 6") == {"23R", "24R"}
    state = signaller("cancel 23R; cancel 24R; wait 6")
    assert (set(state["routes"].values()), state["trouble"]) == ({"free"}, None)


@pytest.mark.requirement("I13")
def test_a_route_that_must_be_set_first_is_proved_locked_and_stays_locked(tmp_path):
    signaller = Signaller(example(FORMS))
    assert signaller.clear("point 64 R; wait 6; set 40R; set 3RA; wait 6") == set()
    assert signaller.clear("point 64 C; wait 6") == {"40R", "3RA"}
    state = signaller("occupy HT; cancel 40R; point 64 R; wait 59")
    assert (state["signals"]["3RA"], state["points"]["64"]) == ("stop", "normal")
    assert signaller("wait 6")["points"]["64"] == "reverse"
    loose = edited(example(FORMS), tmp_path, ("40RASR", r"3RA\.2SR:up", ""))
    assert any("keeps 40R locked" in text for text in failures(loose))
    assert prove(loose, max_failures=1).verdict() == "failed"


@pytest.mark.parametrize(
    "changes",
    [
        [("(9R) [(4R)] 15L", "(9R) [(4R)] 15L (3RQ)")],
        [("(9R) [(4R)] 15L", "(9R) [(4R)] 15L {(7L) 又は (3RQ)}")],
        [("53T UT,(53T)", "53T UT ((3RP)),(53T)"), ("((2RP)),", "((2RP)) ((8R)),")],
        [("52T QT,(52T)", "52T QT Q2T {((8R)) 但 80L},(52T)({QT 但 5秒})({Q2T 但 15秒})")],
        [("[(5R)],UT", "[(5R)] 8R ｢3RZ｣,UT"), ("52,,,,52T", "52,,,15L,52T")],
        [("R,2R 3R", "R,9L 9R 97 2R 3R"), ("駅　扱,,,,,R,", "駅　扱,,,,,R,9")],
        [("[(5R)],UT", "[(5R)] (97R),UT")],
        [("52,,,,52T", "52,,(53),,52T"), ("51,,,,51", "51,,(53),,51")],
        [("3R 6L,52T,(52T)", "3R 6L,52T (PT),(52T)(PT)")],
        [("(P),52,3R 6L,52T,", "(Q),(52),3R 7L,,"), ("3RP 3RZ", "3RP")],
    ],
    ids=[
        *("needs-a-route", "needs-either", "through-each-other", "through-if", "locks-of-levers"),
        *("levers-of-levers", "call-ruled-out", "points-of-points", "needs-a-train"),
        "calls-on-over-points",
    ],
)
def test_a_form_added_to_the_example_fails_no_item(tmp_path, changes):
    design = Design.load(changed(JAPANESE, tmp_path, *changes))
    assert (failures(design), prove(design).verdict()) == ([], "proved")


@pytest.mark.parametrize(
    "changes",
    [
        [("開放てこ", "入換開放てこ")],
        [("開放てこ", "転てつ器開放てこ")],
        [("開放てこ", "方向てこ開放てこ")],
        [("開放てこ", "開放てこ(海手方向 出発)")],
        [("97,N", "97,R"), ("駅　扱,,,,,R", "駅　扱,,,,,N")],
        [(",9,L,", ",9L,L,"), ("海手駅,,,R,", "海手駅,,9R,,")],
        [(",同上,-,副本線", "場内 信号機,同上,-,副本線")],
        [("２動", "二動")],
        [("((90秒))", "((1分30秒))")],
        [("但 20秒", "但 ((20秒))")],
        [("[(4R)]", "\u3014(4R)\u3015")],
    ],
    ids=lambda changes: changes[0][1],
)
def test_another_way_to_write_it_gives_the_same_table(tmp_path, changes):
    assert load_table(changed(JAPANESE, tmp_path, *changes)) == example(JAPANESE).table


def test_a_route_lever_at_n_means_that_none_of_its_routes_is_set(tmp_path):
    table = load_table(changed(JAPANESE, tmp_path, ("(3RP) 又は (3RZ)", "3N")))
    assert table.routes["8R"].approach[0].when == ((Term("route", "3RP"), Term("route", "3RQ")),)


def test_a_ctc_lever_that_lists_a_direction_lever_needs_it_at_centre(tmp_path):
    signaller = Signaller(Design.load(changed(JAPANESE, tmp_path, ("R,2R 3R", "R,9L 9R 2R 3R"))))
    assert signaller("lever 9 L; lever 80 R")["levers"]["80"] == "L"
    assert signaller("lever 9 C")["levers"]["80"] == "R"


def test_a_time_that_the_circuits_cannot_follow_is_taken_to_the_safe_side(tmp_path):
    timed_point = ("{53 但 (97)}", "{53 但 5秒}")
    two_times = ("((20秒))", "((20秒)) {((40秒)) 但 51}")
    table = load_table(changed(JAPANESE, tmp_path, timed_point, two_times))
    assert (table.routes["3RP"].points["53"], table.routes["3RZ"].release_s) == ("N", 40)
    assert [finding.kind for finding in table.remarks] == ["stricter"] * 2


@pytest.mark.requirement("I2")
@pytest.mark.parametrize(
    ("old", "new", "kind", "routes"),
    [
        ("{KT 又は 54T}", "KT ((3RX))", "ambiguous", ("3RP", "3RQ")),
        ("52T MT,(52T)", "52T MT ((6L)),(52T)", "contradiction", ("6L", "7L")),
    ],
)
def test_through_control_that_is_unclear_or_cannot_work_is_a_finding(
    tmp_path, old, new, kind, routes
):
    findings = Design.load(changed(JAPANESE, tmp_path, (old, new))).findings
    assert (kind, routes) in [finding[:2] for finding in findings]


@pytest.mark.requirement("I11")
@pytest.mark.parametrize(
    ("relay", "old", "new", "title"),
    [
        ("3RAHR", "65RKR:up", "65RKR:up | 65NKR:up", "3RA is clear while point 65"),
        ("3RAHR", r"\| 90FR:N", "", "3RA clears with 90 at N, 65 normal"),
        ("65WR:R", "3RALR:up 90FR:R", "{ }", "3RA calls for 65 reverse"),
        ("63WR:R", r"\{ HTPR:up \| 62RKR:up \}", "", "point 63 is thrown while HT is occupied"),
        ("3RAASR", "JTPR:up", "", "JT is occupied, with 2R set"),
    ],
)
def test_a_wrong_condition_is_caught(tmp_path, relay, old, new, title):
    design = edited(example(FORMS), tmp_path, (relay, old, new))
    by_proof = "while" in title or "occupied" in title
    found = [each.hazard.words for each in prove(design).failures] if by_proof else failures(design)
    assert any(title in text for text in found)
