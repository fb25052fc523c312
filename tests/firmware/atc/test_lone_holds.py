"""What holds one channel's brake on, and exactly what lets it go."""

import pytest

from railbench_protocol.atc import Aspect, Cause, Vote
from tests.support.firmware.lone_channel import PINS, together

CONFIRMS_30 = {"aspect": Aspect.SPEED_30, "confirmed": 1}
UNCONFIRMED = {"confirmed": 0}
LATCHED = {"causes": Cause.EMERGENCY_SPEED | Cause.UNCONFIRMED | Cause.READBACK}


def released(it):
    return it.brake == "none"


def emergency(it):
    return it.brake == "emergency"


def hold_again(channel):
    """Change between 30 and 02. Each needs a new press."""
    it = channel.show("30" if channel.signal == "02" else "02")
    assert (it.brake, it.state.causes, it.state.confirmed) == ("service", Cause.UNCONFIRMED, 0)


def cut_out_channel_2(channel):
    channel.peers = {2: {"vote": Vote.FAILED}, 3: {"against": 0b010}}
    channel.until(lambda it: it.state.cut_out)


@pytest.mark.requirement("A7")
def test_a_press_is_two_passes_down_after_three_up(lone):
    channel = lone(signal="30")
    channel.hold(PINS.button, 1)
    channel.settle()
    assert channel.press(1, 0, 0, 1, 1, 0, 0, 0, 1, 0, 1, 0, 1).brake == "service"
    it = channel.press(1)
    assert (it.brake, it.state.causes, it.state.confirmed) == ("none", 0, 1)
    channel.hold(PINS.button, 1)
    hold_again(channel)
    assert channel.press(0, 0, 1, 1, 1).brake == "service"
    assert released(channel.press(0, 0, 0, 1, 1))


@pytest.mark.requirement("A7")
def test_a_press_counts_only_once_the_aspect_is_known(lone):
    channel = lone(signal="30").settle()
    channel.press()
    assert channel.pass_p_point().state.aspect == Aspect.STOP_01
    assert not any(map(released, channel.run(ms=300)))
    assert released(channel.press())
    assert channel.run(ms=100)[-1].state.aspect == Aspect.STOP_01


@pytest.mark.requirement("A7")
def test_each_p_point_has_its_own_hold_but_one_that_a_gap_splits_has_one(lone):
    channel = lone(signal="30").settle()
    channel.pass_p_point()
    channel.run(ms=300)
    channel.press()
    channel.run(ms=500)
    assert released(channel.pass_p_point())
    channel.run(ms=1040)
    # The others are slow to take back what they said of the last hold.
    channel.peers = {key: {"confirmed": 1} for key in (2, 3)}
    channel.pass_p_point()
    channel.run(ms=120)
    channel.peers = {key: {} for key in (2, 3)}
    assert not any(map(released, channel.run(ms=500)))


@pytest.mark.requirement("A5")
def test_a_p_point_counts_even_before_its_30_is_believed(lone):
    channel = lone(signal="70").settle()
    channel.signal = "30"
    channel.run(ms=40)
    assert channel.pass_p_point().state.aspect == Aspect.SPEED_70
    assert channel.show("30").state.aspect == Aspect.STOP_01


@pytest.mark.requirement("A7")
def test_a_press_counts_for_100_ms(lone):
    channel = lone(speed_m_h=30_200, signal="30").settle()
    ages_ms = set()
    for wait_ms in (0, 20, 40, 60, 80, 100):
        channel.at(30_200)
        pressed = channel.press()
        channel.run(ms=wait_ms)
        channel.speed_m_h = 29_500
        age_ms = channel.until(lambda it: it.state.band_kmh < 30).ms - pressed.ms
        assert channel.now.state.confirmed == (age_ms <= 100)
        if channel.now.state.confirmed:
            channel.at(20_000)
            hold_again(channel)
        ages_ms.add(age_ms <= 100)
    assert ages_ms == {False, True}


@pytest.mark.requirement("A7")
def test_a_confirmation_compares_the_speed_afresh(lone):
    channel = lone(speed_m_h=31_000, signal="30").settle()
    assert channel.at(29_900).over
    assert released(channel.press())


@pytest.mark.requirement("A1", "A7")
def test_a_press_with_no_speed_confirms_nothing(lone):
    channel = lone(speed_m_h=None, signal="30").settle()
    channel.press()
    channel.run(ms=140)
    assert channel.at(0).state.causes == Cause.UNCONFIRMED


@pytest.mark.requirement("A7", "A14")
def test_a_press_that_no_other_channel_has_seen_is_taken_back(lone):
    channel = lone(signal="30").settle()
    channel.peers = {2: UNCONFIRMED, 3: CONFIRMS_30 | {"aspect": Aspect.STOP_01}}
    assert channel.press().state.confirmed
    passes = channel.run(ms=500)
    assert not any(map(released, passes))
    assert [it.state.confirmed for it in (passes[-4], passes[-1])] == [1, 0]


@pytest.mark.requirement("A7", "A14")
@pytest.mark.parametrize("other", [2, 3])
def test_it_takes_a_press_here_and_at_one_other_or_at_both_others(lone, other):
    channel = lone(signal="30").settle()
    channel.peers = {2: UNCONFIRMED, 3: UNCONFIRMED, other: CONFIRMS_30}
    assert not any(map(released, channel.run(ms=100)))
    assert released(channel.press())
    channel.peers = {2: UNCONFIRMED, 3: UNCONFIRMED}
    hold_again(channel)
    channel.run(ms=200)
    channel.peers = {key: {"confirmed": 1} for key in (2, 3)}
    assert released(channel.step())


@pytest.mark.requirement("A14")
def test_a_channel_that_is_cut_out_shares_nothing(lone):
    channel = lone(speed_m_h=20_000, signal="30").settle()
    cut_out_channel_2(channel)
    channel.peers = {2: CONFIRMS_30 | LATCHED, 3: UNCONFIRMED}
    assert not released(channel.press())
    assert channel.at(150_000).brake == "service"


@pytest.mark.requirement("A14")
def test_nor_does_one_that_has_fallen_silent(lone):
    channel = lone(speed_m_h=20_000, signal="30").settle()
    channel.peers[2] = CONFIRMS_30 | LATCHED
    channel.step()
    channel.peers = {2: None, 3: UNCONFIRMED}
    channel.until(lambda it: it.state.against)
    assert not released(channel.press())
    assert channel.at(150_000).brake == "service"


@pytest.mark.requirement("A8")
@pytest.mark.parametrize(
    ("signal", "band_kmh"),
    [("160", 210), ("110", 160), ("70", 160), ("30", 160), ("01", 110), ("02", 110)],
)
def test_the_emergency_brake_comes_with_its_band(lone, signal, band_kmh):
    channel = lone(speed_m_h=990 * band_kmh, signal=signal)
    channel.settle()
    if signal == "01":
        channel.pass_p_point()
    assert channel.now.brake == "service"
    channel.speed_m_h = 1000 * band_kmh
    it = channel.until(lambda it: it.state.band_kmh == band_kmh)
    assert it.state.causes & ~Cause.UNCONFIRMED == Cause.OVERSPEED | Cause.EMERGENCY_SPEED
    assert (it.brake, it.state.brake, channel.passes[-2].brake) == ("emergency", 2, "service")


@pytest.mark.requirement("A8")
def test_the_latch_ends_140_ms_after_a_stop_that_was_measured(lone):
    channel = lone(speed_m_h=170_000).settle()
    channel.speed_m_h = None
    assert channel.run(ms=500)[-1].state.causes == Cause.NO_PULSES | Cause.EMERGENCY_SPEED
    for _ in range(2):
        channel.at(170_000)
        assert emergency(channel.at(5100))
        channel.speed_m_h = 4800
        channel.until(lambda it: not it.state.band_kmh)
        assert channel.lateness(released, ms=140, since=channel.passes[-2]) == 1


@pytest.mark.requirement("A7", "A8")
def test_03_latches_at_any_speed_and_only_a_stop_under_another_aspect_ends_it(lone):
    channel = lone(signal="03").settle()
    assert channel.now.state.causes == channel.press().state.causes == Cause.ABSOLUTE_STOP
    assert channel.at(10_000).state.causes == Cause.ABSOLUTE_STOP
    assert channel.show("110").state.causes == Cause.ABSOLUTE_STOP
    assert released(channel.at(0))


@pytest.mark.requirement("A7", "A14")
@pytest.mark.parametrize("other", [2, 3])
def test_with_no_carrier_here_one_other_channels_03_stands(lone, other):
    channel = lone(signal="02").settle()
    channel.peers[other] = {"aspect": Aspect.STOP_03}
    channel.press()
    passes = channel.run(ms=3000)
    assert all(map(emergency, passes))
    assert not passes[-1].state.against


@pytest.mark.requirement("A8", "A14")
@pytest.mark.parametrize(("own", "cause"), [(1, Cause.EMERGENCY_SPEED), (2, Cause.ABSOLUTE_STOP)])
def test_the_others_latch_is_taken_at_once_from_90_percent_of_its_speed(lone, own, cause):
    channel = lone(own, 98_000, "02").settle()
    channel.peers[3 - own] = {"causes": cause | Cause.READBACK}
    rise = channel.creep(99_000, 1)
    assert together(rise, emergency, lambda it: it.speed_m_h >= 99_000)
    channel.peers[3 - own] = {}
    assert channel.step().state.causes == cause | Cause.OVERSPEED | Cause.UNCONFIRMED


@pytest.mark.requirement("A8", "A14")
def test_the_others_latch_is_not_taken_at_a_stand(lone):
    channel = lone(signal="03").settle()
    channel.peers[2] = LATCHED
    assert channel.run(ms=60)[-1].state.causes == Cause.ABSOLUTE_STOP


@pytest.mark.requirement("A8", "A14")
def test_an_implausible_latch_is_taken_after_a_time_in_which_it_could_be_outvoted(lone):
    channel = lone(speed_m_h=120_000).settle()
    channel.peers[2] = LATCHED
    assert not any(map(emergency, channel.run(ms=3600)))
    channel.peers[2] = {}
    channel.at(50_000)
    channel.step()
    channel.peers[2] = LATCHED
    assert channel.lateness(emergency, ms=3500) == 0
    channel.at(0)
    assert all(map(released, channel.run(ms=100)))


@pytest.mark.requirement("A1")
def test_rolling_back_latches_past_1_kmh_until_a_press_at_rest(lone):
    channel = lone().settle()
    fall = channel.creep(-1012, -1)
    assert together(
        fall, lambda it: it.state.causes & Cause.ROLLED_BACK, lambda it: it.speed_m_h < -1012
    )
    for speed_m_h in (-500, None, 110):
        channel.at(speed_m_h)
        channel.press()
        channel.run(ms=140)
    assert channel.at(90).state.causes == Cause.ROLLED_BACK
    assert released(channel.press())


@pytest.mark.requirement("A1", "A14")
@pytest.mark.parametrize(("apart_ms", "brake"), [(340, "none"), (420, "emergency")])
def test_it_lets_a_roll_back_go_if_both_others_do_so_together(lone, apart_ms, brake):
    channel = lone().settle()
    channel.peers = {key: {"causes": Cause.ROLLED_BACK} for key in (2, 3)}
    channel.at(-2000)
    channel.at(0)
    channel.peers[2] = {}
    assert all(map(emergency, channel.run(ms=apart_ms)))
    channel.peers[3] = {}
    assert channel.step().brake == brake


@pytest.mark.requirement("A1")
@pytest.mark.parametrize(("speed_m_h", "brake"), [(-5990, "none"), (-6010, "emergency")])
def test_past_6_kmh_backward_no_press_helps(lone, speed_m_h, brake):
    channel = lone().settle()
    for each_m_h in (speed_m_h, speed_m_h, 0, 0):
        channel.at(each_m_h)
    assert channel.press().brake == brake


@pytest.mark.requirement("A7")
def test_a_button_that_is_down_from_the_start_is_no_press(lone):
    channel = lone(signal="30")
    channel.hold(PINS.button, 1)
    channel.peers[2] = CONFIRMS_30
    assert not channel.settle().now.state.confirmed


@pytest.mark.requirement("A1")
def test_exactly_6_kmh_backward_and_exactly_100_m_h_still_let_a_press_release(lone):
    channel = lone().settle()
    for speed_m_h in (-5990, -6000, 0, 100):
        channel.speed_m_h = speed_m_h + 0.4
        channel.run(ms=280)
    assert min(it.speed_m_h for it in channel.passes) == -6000
    assert released(channel.press())
    assert channel.now.speed_m_h == 100


@pytest.mark.requirement("A7", "A14")
def test_another_channels_03_is_not_taken_over_a_code_that_is_heard_here(lone):
    channel = lone().settle()
    channel.peers[2] = {"aspect": Aspect.STOP_03}
    assert all(map(released, channel.run(ms=100)))


@pytest.mark.requirement("A5", "A7")
def test_01_outlasts_a_gap_in_its_code(lone):
    channel = lone(signal="30").settle()
    channel.pass_p_point()
    channel.signal = "02"
    passes = channel.run(ms=300)
    channel.signal = "30"
    assert {it.state.aspect for it in passes + channel.run(ms=300)} == {Aspect.STOP_01}


@pytest.mark.requirement("A7")
def test_a_p_point_under_02_needs_no_new_press(lone):
    channel = lone(signal="02").settle()
    channel.press()
    assert released(channel.pass_p_point())


@pytest.mark.requirement("A7", "A14")
def test_it_votes_while_it_awaits_a_press(lone):
    state = lone(signal="30").settle().now.state
    assert (state.causes, state.vote) == (Cause.UNCONFIRMED, Vote.CLEAR)


@pytest.mark.requirement("A1", "A8")
def test_the_speed_from_before_a_loss_of_the_pulses_is_held_for_no_longer_than_a_slide(lone):
    channel = lone(speed_m_h=10_000).settle()
    channel.speed_m_h = None
    channel.run(ms=3500)
    assert channel.at(0).state.band_kmh == 0
