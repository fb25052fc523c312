"""The holds, each called alone and timed to the millisecond."""

import pytest

from railbench_protocol.atc import Aspect, Cause
from tests.support.firmware.parts import Parts

_ON_BOARD = """
from atc.holds import Button, Confirmation, EmergencyLatch, RollbackLatch
from atc.wire import ASPECT_SPEED_30

def changes(step, spells):
    now_ms, told = 0, []
    for ms, *given in spells:
        for _ in range(ms):
            now_ms += 1
            answer = step(*given)
            if not told or answer != told[-1][1]:
                told.append((now_ms, answer))
    return told

def confirmation(aspect):
    button = Button()
    it = Confirmation(button)
    it.renew(aspect)

    def step(down, seconds=0, band_kmh=0, renews=False):
        if renews:
            it.renew(ASPECT_SPEED_30)
        button.sample(down, 1)
        if it.awaited:
            it.take(band_kmh, 0, seconds, 1)
        return it.awaited, it.claimed

    return step

def emergency(causes):
    it = EmergencyLatch(causes)

    def step(aspect, band_kmh, others=0):
        it.share(others, aspect, 1000 * band_kmh, False, 1)
        return it.step(aspect, band_kmh, 0, 1)

    return step

def rollback(causes):
    button = Button()
    it = RollbackLatch(button, causes)

    def step(wheel_m_h, down=0, holders=0):
        button.sample(down, 1)
        it.step(wheel_m_h, max(wheel_m_h, 0), 0, holders, 1)
        return it.causes

    return step
"""
AWAITED, CLAIMED, GIVEN = (True, False), (True, True), (False, True)
LATCH, ROLLED = int(Cause.EMERGENCY_SPEED), int(Cause.ROLLED_BACK)
UNDER_30, UNDER_110 = int(Aspect.SPEED_30), int(Aspect.SPEED_110)


@pytest.fixture
def changes(bench, tmp_path):
    """Steps of 1 ms through spells of (ms, inputs...). It gives each change: (ms, state)."""
    parts = Parts(bench, tmp_path, "atc")
    parts.do(_ON_BOARD)
    return lambda part, *spells: parts.get(f"changes({part}, {spells})")


@pytest.fixture
def confirming(changes):
    return lambda *spells: changes(f"confirmation({UNDER_30})", *spells)[1:]


@pytest.mark.requirement("A7", "A14")
def test_a_claim_waits_400_ms_past_its_press_for_another_channel(confirming):
    assert confirming((8, 0), (600, 1)) == [(10, CLAIMED), (10 + 100 + 400, AWAITED)]


@pytest.mark.requirement("A7", "A14")
def test_the_others_word_counts_from_200_ms_into_a_hold(confirming):
    assert confirming((300, 0, 2)) == [(200, GIVEN)]
    assert confirming((8, 0, 1), (300, 1, 1)) == [(10, CLAIMED), (200, GIVEN)]
    assert confirming((8, 0, 2), (300, 1, 2)) == [(10, CLAIMED), (200, GIVEN)]
    assert confirming((600, 0, 1)) == []


@pytest.mark.requirement("A7", "A14")
def test_a_confirmation_that_is_given_as_the_claim_runs_out_stands(confirming):
    assert confirming((8, 0), (501, 1), (50, 1, 1)) == [(10, CLAIMED), (510, GIVEN)]


@pytest.mark.requirement("A7")
def test_a_press_counts_if_the_speed_is_under_30_kmh_within_100_ms(confirming):
    assert confirming((8, 0), (101, 1, 0, 30), (5, 1, 0, 5)) == [(110, CLAIMED)]
    assert confirming((8, 0), (102, 1, 0, 30), (5, 1, 0, 5)) == []


@pytest.mark.requirement("A8")
def test_the_latch_ends_after_140_ms_of_unbroken_standing(changes):
    stand, move = (UNDER_110, 0), (UNDER_110, 5)
    assert changes(f"emergency({LATCH})", (200, *stand)) == [(1, LATCH), (141, 0)]
    spells = (140, *stand), (1, *move), (200, *stand)
    assert changes(f"emergency({LATCH})", *spells) == [(1, LATCH), (282, 0)]


@pytest.mark.requirement("A8", "A14")
def test_an_implausible_latch_is_taken_after_3500_ms_with_no_break(changes):
    shared, alone = (UNDER_110, 70, LATCH), (UNDER_110, 70)
    assert changes("emergency(0)", (3501, *shared)) == [(1, 0), (3500, LATCH)]
    spells = (50, *shared), (1, *alone), (3501, *shared)
    assert changes("emergency(0)", *spells) == [(1, 0), (3551, LATCH)]


@pytest.mark.requirement("A1")
def test_a_press_frees_a_roll_back_if_the_train_is_at_rest_within_100_ms(changes):
    for moving_ms, freed in (101, [(110, 0)]), (102, []):
        spells = (8, 0), (moving_ms, 101, 1), (5, 0, 1)
        assert changes(f"rollback({ROLLED})", *spells) == [(1, ROLLED), *freed]


@pytest.mark.requirement("A1", "A14")
def test_a_roll_back_is_freed_if_both_others_let_go_within_400_ms(changes):
    for apart_ms, freed in (398, [(400, 0)]), (399, []):
        spells = (1, 0, 0, 2), (apart_ms, 0, 0, 1), (5, 0)
        assert changes(f"rollback({ROLLED})", *spells) == [(1, ROLLED), *freed]


@pytest.mark.requirement("A1")
def test_a_step_straight_to_the_fold_loses_the_direction_for_good(changes):
    press = (8, 0), (8, 0, 1), (100, 0)
    spells = (1, -6001), *press, (1, -2000), *press
    assert changes("rollback(0)", *spells) == [(1, ROLLED)]
    assert changes("rollback(0)", *press, (1, -6000), *press) == [(1, 0), (117, ROLLED), (127, 0)]


@pytest.mark.requirement("A7")
def test_from_the_start_the_button_must_be_seen_up_three_times(confirming):
    for up_ms in range(4):
        assert confirming((up_ms, 0), (8, 1)) == ([(5, CLAIMED)] if up_ms == 3 else [])


@pytest.mark.requirement("A7")
def test_a_press_from_the_pass_before_a_hold_began_does_not_count(changes):
    spells = (8, 0), (2, 1), (1, 1, 0, 0, True), (50, 1)
    assert changes(f"confirmation({UNDER_110})", *spells) == [(1, (False, False)), (11, AWAITED)]
