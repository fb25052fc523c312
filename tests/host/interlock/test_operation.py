"""Trains and signallers, on the panel. These share nothing with the generated checklists."""

from itertools import permutations

import pytest

from railbench.interlock.design import Design
from railbench.interlock.proof.prover import prove
from tests.support.interlock.designs import (
    JAPANESE,
    LARGE,
    SMALL,
    Signaller,
    changed,
    edited,
    example,
)


@pytest.mark.requirement("I14")
def a_track_shows_clear_for_one_cycle(signaller):
    signaller("set 1RB; wait 6; occupy 21T; cancel 1RB; point 21 N")
    for _ in range(20):
        state = signaller("clear 21T; wait 0.2")
        assert (state["routes"]["1RB"], state["points"]["21"]) == ("locked: 21T", "reverse")
        signaller("occupy 21T; wait 0.2")
    state = signaller("occupy BT; clear 21T; wait 6")
    assert (state["routes"]["1RB"], state["points"]["21"]) == ("free", "normal")


def a_route_is_cancelled_ahead_of_a_train(signaller):
    assert signaller.clear("set 1RA; occupy WT; cancel 1RA; set 1RB; wait 59") == set()
    assert signaller("clear WT; wait 0.2; occupy WT")["points"]["21"] == "normal"
    assert signaller.clear("wait 4") == {"1RB"}


def a_train_waits_while_another_passes_over_its_points(signaller):
    signaller("occupy AT; occupy BT; set 6L; wait 6; set 5L")
    passing = "occupy 21T; cancel 6L; clear BT; wait 100; clear 21T; wait 0.2; occupy 21T"
    for line in f"{passing}; occupy WT; clear 21T; wait 100".split(";"):
        assert "5L" not in signaller.clear(line)
    assert signaller.clear("clear WT; wait 2") == {"5L"}


def opposing_routes_are_asked_for_at_one_instant(signaller):
    assert len(signaller.clear("step 1 R; step 2 L; press A; wait 6")) == 1


@pytest.mark.parametrize("reverse", [False, True], ids=["forwards", "backwards"])
@pytest.mark.parametrize(
    ("story", "removed"),
    [
        (a_track_shows_clear_for_one_cycle, [("1RB.1SR", "21TPR:up")]),
        (a_route_is_cancelled_ahead_of_a_train, [("1RAASR", "WTPR:up")]),
        (a_train_waits_while_another_passes_over_its_points, [("5LHR", "WTPR:up")]),
        (
            opposing_routes_are_asked_for_at_one_instant,
            [
                *(("1RALR", "2LALR:down"), ("1RAHR", "2LA.1SR:up")),
                *(("2LALR", "1RALR:down"), ("2LAHR", "1RA.1SR:up")),
            ],
        ),
    ],
)
def test_a_story_ends_safely_and_only_thanks_to_its_contacts(tmp_path, story, removed, reverse):
    story(Signaller(example(SMALL), reverse))
    faulty = edited(example(SMALL), tmp_path, *((*each, "") for each in removed))
    with pytest.raises(AssertionError):
        story(Signaller(faulty, reverse))
    assert prove(faulty, max_failures=1).failures[0].steps


@pytest.mark.parametrize(("reverse", "winner"), [(False, "1RA"), (True, "2LA")])
def test_of_two_opposing_routes_asked_for_at_one_instant_the_faster_relay_wins(reverse, winner):
    signaller = Signaller(example(SMALL), reverse)
    assert signaller.clear("step 1 R; step 2 L; press A; wait 6") == {winner}


@pytest.mark.requirement("I14")
@pytest.mark.parametrize("path", [SMALL, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("train", [False, True])
def test_every_route_can_be_cancelled_and_each_conflicting_route_then_sets(path, train):
    design = example(path)
    for route, rival in permutations(design.table.routes.values(), 2):
        if design.rules.apart(route, rival):
            signaller = Signaller(design)
            assert route.name in signaller.clear(f"set {route.name}; wait 6")
            state = signaller(
                f"{'occupy' if train else 'clear'} {route.origin}; cancel {route.name}"
            )
            assert (state["routes"][route.name] == "free") == (not train and bool(route.approach))
            assert signaller("wait 60")["routes"][route.name] == "free"
            assert rival.name in signaller.clear(f"clear {route.origin}; set {rival.name}; wait 6")


@pytest.mark.requirement("I3")
@pytest.mark.requirement("I7")
def test_a_lever_alone_selects_no_route_to_a_destination_that_is_in_use():
    signaller = Signaller(example(LARGE))
    assert signaller.clear("set 9RE; wait 6; lever 4 R; wait 6") == {"9RE"}
    assert signaller.clear("press M; wait 6") == {"9RE", "4RM"}


def test_a_refused_route_names_the_contact_that_refuses_it():
    panel = Signaller(example(SMALL)).panel
    assert panel.obey("set 1RA") == []
    assert panel.obey("set 2LA") == ["2LA is not set. Open in its circuit: 1RALR:down"]


def test_a_lever_and_button_with_no_row_set_two_routes():
    signaller = Signaller(example(JAPANESE))
    assert signaller.clear("set 2R; wait 6") == {"2R"}
    assert signaller.clear("cancel 2R; set 2RP; wait 6") == {"2R", "3RP"}


@pytest.mark.requirement("I3")
def test_routes_controlled_through_each_other_set_and_cancel_from_either(tmp_path):
    mutual = [('"21T AT"', '"21T AT ((3R))"'), ('"22T ET"', '"22T ET ((1RA))"')]
    for route in ("1RA", "3R"):
        signaller = Signaller(Design.load(changed(SMALL, tmp_path, *mutual)))
        assert signaller.clear(f"set {route}; wait 6") == {"1RA", "3R"}
        assert set(signaller(f"cancel {route}; wait 6")["routes"].values()) == {"free"}


@pytest.mark.requirement("I5")
def test_a_starter_waits_for_the_direction_and_the_neighbour():
    signaller = Signaller(example(JAPANESE))
    assert signaller.clear("lever [4R] R; set 8R; wait 6") == set()
    assert signaller.clear("lever [5R] R; wait 6") == {"8R"}
    assert signaller("lever 9 L; lever 80 R")["levers"] == {"9": "R", "97": "N", "80": "L"}
