"""What holds one channel's brake on, and exactly what lets it go."""

import pytest

from railbench_protocol.atc import Aspect, Cause, Vote
from tests.firmware.atc.lone import PINS, together

CONFIRMS_30 = {"aspect": Aspect.SPEED_30, "confirmed": 1}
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
    channel.hold(PINS.p_point, 1)
    channel.press(1, 1)
    assert channel.now.state.aspect == Aspect.STOP_01
    assert released(channel.now)
    channel.hold(PINS.p_point, 0)
    assert channel.run(ms=100)[-1].state.aspect == Aspect.STOP_01
    hold_again(channel)
    hold_again(channel)
    channel.press()
    channel.hold(PINS.p_point, 1)
    assert not any(map(released, channel.run(ms=200)))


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
def test_the_others_confirmation_counts_within_half_a_second_of_a_press_here(lone):
    channel = lone(speed_m_h=31_000, signal="30").settle()
    channel.peers[2] = CONFIRMS_30
    assert not channel.run(ms=40)[-1].state.confirmed
    for words in ({"aspect": Aspect.SPEED_30}, CONFIRMS_30 | {"aspect": Aspect.STOP_01}):
        channel.peers = {2: words, 3: CONFIRMS_30}
        assert not channel.press(0, 0, 0, 1, 1).state.confirmed
    for wait_ms in (500, 480, 480, 480, 460):
        channel.peers[2] = {}
        pressed = channel.press(0, 0, 0, 1, 1)
        channel.run(ms=wait_ms)
        channel.peers[2] = CONFIRMS_30
        if channel.step().ms - pressed.ms < 500:
            break
        assert not channel.now.state.confirmed
    assert channel.now.state.confirmed


@pytest.mark.requirement("A7", "A14")
def test_the_others_confirmation_counts_up_to_4_percent_over_30(lone):
    channel = lone(speed_m_h=31_205, signal="30").settle()
    channel.peers[2] = CONFIRMS_30
    channel.press()
    fall = channel.creep(31_200, -1)
    assert together(fall, lambda it: it.state.confirmed, lambda it: it.speed_m_h <= 31_200)


@pytest.mark.requirement("A14")
def test_a_channel_that_is_cut_out_shares_nothing(lone):
    channel = lone(speed_m_h=31_000, signal="30").settle()
    cut_out_channel_2(channel)
    channel.peers[2] = CONFIRMS_30 | LATCHED
    assert not channel.press().state.confirmed
    assert channel.at(150_000).brake == "service"


@pytest.mark.requirement("A14")
def test_nor_does_one_that_has_fallen_silent(lone):
    channel = lone(speed_m_h=31_000, signal="30").settle()
    channel.peers[2] = CONFIRMS_30 | LATCHED
    channel.step()
    channel.peers[2] = None
    channel.until(lambda it: it.state.against)
    assert not channel.press().state.confirmed
    assert channel.at(150_000).brake == "service"


@pytest.mark.requirement("A8")
@pytest.mark.parametrize(
    ("signal", "band_kmh"),
    [("160", 210), ("110", 160), ("70", 160), ("30", 160), ("01", 110), ("02", 110)],
)
def test_the_emergency_brake_comes_with_its_band(lone, signal, band_kmh):
    channel = lone(speed_m_h=990 * band_kmh, signal=signal)
    channel.hold(PINS.p_point, signal == "01")
    assert channel.settle().now.brake == "service"
    channel.speed_m_h = 1000 * band_kmh
    it = channel.until(lambda it: it.state.band_kmh == band_kmh)
    assert it.state.causes & ~Cause.UNCONFIRMED == Cause.OVERSPEED | Cause.EMERGENCY_SPEED
    assert (it.brake, it.state.brake, channel.passes[-2].brake) == ("emergency", 2, "service")


@pytest.mark.requirement("A8")
def test_the_latch_ends_140_ms_after_a_stop_that_was_measured(lone):
    channel = lone(speed_m_h=170_000).settle()
    channel.speed_m_h = None
    assert channel.run(ms=500)[-1].state.causes == Cause.NO_PULSES | Cause.EMERGENCY_SPEED
    for _ in range(3):
        channel.at(170_000)
        assert emergency(channel.at(6000))
        channel.speed_m_h = 4000
        channel.until(lambda it: not it.state.band_kmh)
        assert channel.lateness(released, ms=140, since=channel.passes[-2]) == 1


@pytest.mark.requirement("A7", "A8")
def test_03_latches_at_any_speed_and_only_a_stop_under_another_aspect_ends_it(lone):
    channel = lone(signal="03").settle()
    assert channel.now.state.causes == channel.press().state.causes == Cause.ABSOLUTE_STOP
    assert channel.at(10_000).state.causes == Cause.ABSOLUTE_STOP
    assert channel.show("110").state.causes == Cause.ABSOLUTE_STOP
    channel.speed_m_h = 0
    channel.until(released, within_ms=300)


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
def test_an_implausible_latch_is_taken_after_a_second_in_which_it_could_be_outvoted(lone):
    channel = lone(speed_m_h=120_000).settle()
    channel.peers[2] = LATCHED
    assert not any(map(emergency, channel.run(ms=1100)))
    channel.at(50_000)
    channel.peers[2] = {}
    channel.step()
    channel.peers[2] = LATCHED
    assert channel.lateness(emergency, ms=1000) == 0
    channel.speed_m_h = 0
    channel.until(released, within_ms=300)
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
