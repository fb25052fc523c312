"""Exactly which periods one channel believes, and how long it waits for them."""

import pytest

from railbench_protocol.atc import Aspect, Cause
from tests.support.firmware.lone_channel import PASS_MS, PINS, WRAP_EDGES, WRAP_US

pytestmark = pytest.mark.requirement("A5")

NAMES = {each: each.name.rpartition("_")[2] for each in Aspect}


def aspects(passes):
    return [NAMES[it.state.aspect] for it in passes]


def shows(name):
    return lambda it: NAMES[it.state.aspect] == name


def periods(hz, count):
    return count * [1_000_000 // hz]


def lasting(total_us, count):
    return [(total_us + each) // count for each in range(count)]


def knowing(lone, signal):
    channel = lone(signal=signal)
    channel.until(shows(signal))
    # Any shorter, and it would be a burst.
    channel.run(ms=300)
    return channel


def pause(channel, ms):
    """Hang, and give the aspects that it then tells of."""
    channel.board.hang(ms=ms)
    states = [it for _ in range(ms // PASS_MS + 1) for it in channel.unasked_step()]
    return [NAMES[it.aspect] for it in states]


@pytest.mark.parametrize(
    ("before", "after", "periods_us"),
    [
        ("210", "160", periods(15, 3)),
        ("70", "30", lasting(190_000, 7)),
        ("70", "30", lasting(189_999, 7) + periods(36, 1)),
        ("02", "30", periods(36, 7)),
        ("30", "70", lasting(480_000, 14)),
        ("30", "70", lasting(479_999, 14) + periods(29, 1)),
        ("03", "30", periods(36, 18)),
    ],
)
def test_a_higher_limit_takes_480_ms_of_periods_and_any_other_190(lone, before, after, periods_us):
    seen = aspects(knowing(lone, before).modulate(*periods_us))
    assert seen == len(periods_us) * [before] + [after]


@pytest.mark.parametrize(("hz", "count", "aspect"), [(36, 7, "30"), (10, 5, "210")])
def test_the_first_edge_after_power_up_ends_no_period(lone, hz, count, aspect):
    # A whole number of periods after the boot, as if there had been edges all along.
    passes = lone().modulate(*periods(hz, count), first_us=2_000_000 // hz - PASS_MS * 500)
    assert aspects(passes) == count * ["UNKNOWN"] + [aspect]


@pytest.mark.parametrize(("between", "aspect"), [(13, "110"), (16, "210")])
def test_a_second_burst_within_1_5_s_lowers_the_aspect(lone, between, aspect):
    passes = knowing(lone, "210").modulate(*periods(22, 2), *periods(10, between), *periods(22, 2))
    assert aspects(passes) == (len(passes) - 1) * ["210"] + [aspect]


def test_single_periods_are_no_burst(lone):
    passes = knowing(lone, "210").modulate(*5 * (periods(22, 1) + periods(10, 5)))
    assert set(aspects(passes)) == {"210"}


def test_nothing_raises_the_aspect_within_1_5_s_of_a_burst(lone):
    passes = knowing(lone, "210").modulate(*periods(22, 5), *periods(10, 17))
    assert aspects(passes)[5:] == 16 * ["110"] + 2 * ["210"]


def test_one_wrong_period_starts_a_higher_aspect_afresh_and_the_old_one_stands(lone):
    passes = knowing(lone, "110").modulate(*2 * [*periods(10, 4), 80_000], *periods(10, 5))
    assert aspects(passes) == 15 * ["110"] + ["210"]


def test_periods_from_before_a_long_silence_count_for_nothing(lone):
    # By the timer's clock, this silence is one more period.
    passes = lone().modulate(*periods(10, 5), WRAP_US + 100_000, *periods(10, 3))
    assert aspects(passes)[5:] == ["210"] + 4 * ["03"]


@pytest.mark.parametrize(
    ("period_us", "aspect"), [(97_559, "02"), (97_560, "210"), (102_564, "210"), (102_565, "02")]
)
def test_a_period_is_held_to_2_5_percent_to_the_microsecond(lone, period_us, aspect):
    assert aspects(lone().modulate(*9 * [period_us]))[-1] == aspect


def test_an_edge_that_comes_twice_in_a_pass_is_two_periods(lone):
    passes = lone().modulate(*9 * [1000, 99_000], first_us=PASS_MS * 1000)
    assert set(aspects(passes)) == {"UNKNOWN", "02"}


@pytest.mark.requirement("A6")
@pytest.mark.parametrize(("hz", "edges"), [(10, 2), (10, 5), (15, 8), (29, 2)])
def test_edges_in_bursts_do_not_pass_for_their_mean_frequency(lone, hz, edges):
    burst = [edges * 1_000_000 // hz - 200 * (edges - 1), *(edges - 1) * [200]]
    passes = knowing(lone, "30").modulate(*9 * burst, first_us=PASS_MS * 1000)
    assert set(aspects(passes)) <= {"30", "02", "03"}


def test_a_late_pass_takes_all_the_periods_since_the_last(lone):
    channel = knowing(lone, "70")
    channel.signal = "30"
    assert [aspect for _ in range(4) for aspect in pause(channel, ms=75)][-1] == "30"


def test_so_does_one_that_is_over_half_a_second_late(lone):
    channel = knowing(lone, "70")
    channel.signal = "30"
    assert pause(channel, ms=560) == ["30"]


def test_a_period_counts_from_the_edge_at_which_count_and_clock_both_wrap(bench, lone):
    channel = lone()
    wrap_us = channel.board.driver.identity.boot_delay_us + WRAP_US - bench.now_us
    noise = (WRAP_EDGES - 1) * [1000]
    passes = channel.modulate(*noise, *periods(36, 7), first_us=wrap_us - sum(noise))
    assert aspects(passes)[-2:] == ["02", "30"]


@pytest.mark.parametrize(("signal", "ms"), [("02", 560), ("03", 640)])
def test_no_carrier_is_02_after_560_ms_and_a_steady_one_03_after_640(lone, signal, ms):
    channel = knowing(lone, "30")
    channel.signal = "03" if signal == "02" else "02"
    # Time spent at the carrier's other level does not count.
    channel.run(ms=200)
    channel.signal = signal
    assert channel.lateness(shows(signal), ms, since=channel.step()) == 0


def test_a_stray_edge_starts_03s_640_ms_afresh(lone):
    channel = lone(signal="03")
    (edge,) = channel.modulate(first_us=200_000)
    assert channel.lateness(shows("03"), 610, since=edge) == 0


@pytest.mark.requirement("A7")
def test_a_carrier_that_nothing_explains_is_03_after_950_ms(lone):
    channel = knowing(lone, "30")
    start = channel.modulate(*periods(36, 8))[-1]
    channel.modulate(170_000, 140_000, 210_000, 190_000)
    assert channel.lateness(shows("03"), 950, since=start) == 0


def test_a_wrong_frequency_is_02_after_190_ms_of_periods_like_the_last(lone):
    assert aspects(knowing(lone, "30").modulate(*periods(26, 6))) == 6 * ["30"] + ["02"]


@pytest.mark.requirement("A11")
def test_modulation_with_no_carrier_brakes_until_the_carrier_is_back(lone):
    channel = knowing(lone, "110")
    channel.board.pin(PINS.carrier).stick(0)
    channel.until(lambda it: it.state.causes == Cause.NO_CARRIER, within_ms=300)
    channel.signal = "03"
    assert {it.brake for it in channel.run(ms=1000)} == {"emergency"}
    channel.signal = "110"
    channel.board.pin(PINS.carrier).unstick()
    channel.until(lambda it: it.brake == "none")


def test_no_aspect_for_910_ms_is_02_even_while_a_carrier_comes_and_goes(lone):
    channel = lone()
    channel.modulate(*periods(36, 7))
    start = channel.now
    for signal in ("02", "03", "02"):
        channel.signal = signal
        channel.run(ms=280)
    assert channel.lateness(shows("02"), 910, since=start) == 0


@pytest.mark.parametrize(
    "periods_us",
    [
        periods(25, 1) + lasting(600_000, 15),
        periods(25, 1) + lasting(599_999, 15) + periods(25, 1),
        periods(8, 1 + 6),
        [*periods(25, 14), 50_000, *periods(25, 1 + 15)],
        [42_500, *periods(25, 15)],
        [42_501, *periods(25, 1 + 15)],
        [37_500, *periods(25, 15)],
        [37_499, *periods(25, 1 + 15)],
    ],
)
def test_under_03_it_takes_600_ms_of_periods_like_the_last_and_six_at_least(lone, periods_us):
    seen = aspects(knowing(lone, "03").modulate(*periods_us))
    assert seen == len(periods_us) * ["03"] + ["02"]


def test_so_it_does_with_many_periods_in_a_pass_and_again_under_the_next_03(lone):
    channel = knowing(lone, "03")
    for _ in range(2):
        channel.modulation_hz = 130
        assert channel.lateness(shows("02"), 600) in (1, 2, 3)
        channel.modulation_hz = None
        assert aspects(channel.run(ms=1200))[-1] == "03"


def test_as_many_edges_in_a_pass_as_the_count_holds_leave_03_standing(lone):
    channel = knowing(lone, "03")
    # The timer hands over the first eight, so the next stamp's count is the same.
    passes = channel.modulate(*(WRAP_EDGES + 6) * [5], 30_000, first_us=PASS_MS * 1000)
    assert set(aspects(passes + channel.run(ms=100))) == {"03"}
