import pytest

from railbench.interlock.circuits.text import netlist_text, read_netlist
from railbench.interlock.design import Design
from railbench.interlock.proof import search
from railbench.interlock.proof.hazards import CONFLICT, POINTS, RELEASE, SIGNAL, WORKING
from railbench.interlock.proof.prover import prove, replay
from tests.support.interlock.designs import SMALL, Signaller, changed, edited, example, failures

pytestmark = pytest.mark.requirement("I13")


def test_with_no_mutual_lock_in_the_table_the_steps_clear_both_signals(tmp_path):
    path = changed(SMALL, tmp_path, ("2LA 5L", "5L"), ("1RA 3R", "3R"))
    design = Design.load(path)
    ((hazard, steps),) = prove(design).failures
    assert (hazard.claim, hazard.routes) == (CONFLICT, ("1RA", "2LA"))
    typed = ";".join(f"step {move.device} {move.position}" for move in steps)
    assert {name for name, at in Signaller(design)(typed)["signals"].items() if at == "clear"} == {
        "1RA",
        "2LA",
    }
    assert not replay(design, hazard.facts, steps[1:])
    assert not replay(example(SMALL), hazard.facts, steps)


@pytest.mark.parametrize(
    ("relay", "contact", "claim", "words"),
    [
        ("1RALR", "2LALR:down", CONFLICT, "1RA and 2LA are both set"),
        ("21WR:R", "21TR:up", POINTS, "point 21 is thrown while 21T is occupied"),
        ("21WR:R", "1RA.1SR:up", POINTS, "point 21 is thrown while 1RA locks it"),
        ("1RAHR", "ATPR:up", SIGNAL, "1RA is clear while AT is occupied"),
        ("1RAHR", "21NKR:up", SIGNAL, "1RA is clear while point 21 is not detected"),
        ("1RAHR", "1RAUR:down", SIGNAL, "1RA is clear while its timer 1RAUR has run"),
        ("1RA.1SR", "21TPR:up", RELEASE, "1RA.1SR frees 1RA while 21T has only just cleared"),
    ],
)
def test_each_claim_fails_without_its_contact(tmp_path, relay, contact, claim, words):
    proof = prove(edited(example(SMALL), tmp_path, (relay, contact, "")))
    assert proof.verdict() == proof.verdict(claim) == "failed"
    assert words in [failure.hazard.words for failure in proof.failures]


def test_a_race_that_no_checklist_meets_is_found(tmp_path):
    design = edited(example(SMALL), tmp_path, ("1RAASR", "1RAHR:down", ""))
    assert prove(design).verdict(SIGNAL) == "failed"
    racing = edited(example(SMALL), tmp_path, ("1RAHR", "21WR:N", ""))
    assert (failures(racing), prove(racing).verdict()) == ([], "failed")


def with_lines(design, folder, *lines):
    (folder / "more.net").write_text("\n".join((netlist_text(design.netlist), *lines)))
    return Design(design.table, read_netlist(folder / "more.net"))


def test_circuits_that_never_rest_are_not_safe_by_that(tmp_path):
    buzzer = ("relay X", "B24 ATR:down X:down (X) C24")
    assert prove(with_lines(example(SMALL), tmp_path, *buzzer)).verdict() == "proved"
    blind = edited(example(SMALL), tmp_path, ("1RAHR", "ATPR:up", ""))
    assert prove(with_lines(blind, tmp_path, *buzzer)).verdict(SIGNAL) == "undecided"


def test_a_signal_that_never_clears_is_not_proved_by_that(tmp_path):
    proof = prove(edited(example(SMALL), tmp_path, ("1RAHR", "ATPR:up", "{ }")))
    assert (proof.verdict(), [h.routes for h in proof.undecided]) == ("undecided", [("1RA",)])


def test_a_timer_that_sticks_holds_the_signal_and_one_that_runs_early_fails(tmp_path):
    signaller = Signaller(with_lines(example(SMALL), tmp_path, "B24 1RAUR:up (1RAUR) C24"))
    assert signaller.clear("occupy WT; set 1RA; wait 6") == {"1RA"}
    assert signaller.clear("cancel 1RA; wait 60; set 1RA; wait 6") == set()
    early = with_lines(example(SMALL), tmp_path, "B24 APB:in BPB:in (1RAUR) C24")
    assert prove(early).verdict(SIGNAL) == "failed"


def test_a_short_circuit_is_a_failure(tmp_path):
    design = with_lines(example(SMALL), tmp_path, "B24 1RAHR:up 2LBHR:up C24")
    assert prove(design).verdict(WORKING) == "failed"


def test_a_further_repeater_is_proved_unless_it_is_slow_to_drop(tmp_path):
    for delay, verdict in (("", "proved"), ("drop_ms=500", "failed")):
        repeated = ("1RAHR", "(.*)ATPR:up(.*)", rf"\1X:up\2\nrelay X {delay}\nB24 ATPR:up (X) C24")
        assert prove(edited(example(SMALL), tmp_path, repeated)).verdict() == verdict


def test_what_is_neither_proved_nor_broken_is_undecided(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MAX_PASSES", 0)
    proof = prove(edited(example(SMALL), tmp_path, ("1RAHR", "ATPR:up", "")))
    assert (proof.verdict(), proof.verdict(POINTS)) == ("undecided", "proved")
    assert [hazard.words for hazard in proof.undecided] == ["1RA is clear while AT is occupied"]
