"""What a passing train does to an approach lock, a stick signal and a route that restores."""

import pytest

from railbench.interlock.design import Design
from tests.support.interlock.designs import JUNCTION, SMALL, SMALL_PLAN, Signaller, changed, derived

pytestmark = pytest.mark.requirement("I19")

CANCELLED = "set 1RA; wait 4; occupy WT; cancel 1RA"
TRAIN = "occupy WT; occupy 21T; clear WT; occupy AT; clear 21T; wait 3"


@pytest.mark.parametrize(
    ("lines", "is_held"),
    [
        ("occupy 21T; wait 0.2; clear 21T; wait 2.5", True),
        ("occupy 21T; wait 20", True),
        ("occupy 21T; clear 21T; occupy AT; wait 3", True),
        ("occupy AT; occupy 21T", True),
        ("occupy 21T; occupy AT", False),
    ],
)
@pytest.mark.parametrize("reverse", [False, True])
def test_only_two_tracks_in_order_free_an_approach_lock(lines, is_held, reverse):
    shown = Signaller(Design.load(JUNCTION), reverse)(f"{CANCELLED}; {lines}; point 21 R; wait 4")
    assert ("approach" in shown["routes"]["1RA"], shown["points"]["21"]) == (is_held, "normal")


@pytest.mark.parametrize("circuits", ["route-lever", "route-selection"])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_derived_route_restores_behind_its_train_and_can_be_set_again(
    circuits, reverse, tmp_path
):
    signaller = Signaller(derived(SMALL_PLAN, tmp_path, circuits=circuits), reverse)
    assert signaller.clear("set 1RA; wait 4") == {"1RA"}
    assert signaller(TRAIN)["routes"]["1RA"] == "free"
    # Its lever is still over, and buttons that are pressed for other routes must not set it.
    assert signaller.clear("clear AT; wait 3; press A; set 2LB; wait 6") == {"2LB"}
    assert signaller.clear("set 1RA; wait 4") == {"1RA", "2LB"}


@pytest.mark.parametrize(("setting", "clear"), [("", {"1RA"}), ("stick = true\n", set())])
def test_a_stick_signal_does_not_clear_again(setting, clear, tmp_path):
    signaller = Signaller(
        Design.load(changed(SMALL, tmp_path, ("[routes.1RA]\n", f"[routes.1RA]\n{setting}")))
    )
    assert signaller.clear(f"set 1RA; wait 4; {TRAIN}; clear AT; wait 3") == clear
    assert signaller.clear("cancel 1RA; set 1RA") == {"1RA"}


def test_a_route_set_behind_a_train_waits_for_its_own(tmp_path):
    signaller = Signaller(derived(SMALL_PLAN, tmp_path))
    assert signaller.clear("occupy 21T; set 1RA; occupy AT; clear 21T; clear AT; wait 3") == {"1RA"}
