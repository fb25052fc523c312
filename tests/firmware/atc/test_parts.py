"""The tachometer, the slide guard, the P line and the choice of brake, each called alone."""

from math import pi

import pytest

from railbench_protocol.atc import Brake, Cause
from tests.support.firmware.lone_channel import PASS_MS, WRAP_EDGES, WRAP_US
from tests.support.firmware.parts import Parts

_ON_BOARD = """
from atc.p_line import PLine
from atc.slide import SlideGuard
from atc.tachometer import FrequencyMeter, Tachometer

class Given:
    def measure(self, mhz):
        return mhz

def judge(wheel_mm, pairs):
    it = Tachometer(wheel_mm)
    it._generator = it._excitation = Given()
    return [(it.measure(*each), it.speed_m_h, it.in_doubt) for each in pairs]

def changes(values):
    return [(at, it) for at, it in enumerate(values) if not at or it != values[at - 1]]

def guard(spells, step_ms):
    it = SlideGuard()
    wheels = [m_h for m_h, ms in spells for _ in range(ms // step_ms)]
    return [(it.follow(each, step_ms), it.in_doubt) for each in wheels]

def p_line(silences_ms, pulses_ms):
    it, stamp, told = PLine(), 0, []
    for silence_ms in silences_ms:
        for at_ms in range(pulses_ms + silence_ms):
            stamp += at_ms < pulses_ms
            it.sample(stamp, 1)
            told.append((it.at_point, it.point_begins, it.is_dead))
    return changes(told)
"""
EXCITATION_MHZ = 60_000


@pytest.fixture
def parts(bench, tmp_path):
    parts = Parts(bench, tmp_path, "atc")
    parts.do(_ON_BOARD)
    return parts


def stamp(edges, at_us):
    return edges % WRAP_EDGES * WRAP_US + at_us % WRAP_US


def frequencies(parts, stamps):
    return parts.do("meter = FrequencyMeter()", f"[meter.measure(each) for each in {stamps}]")


def true_m_h(slip_mhz, wheel_mm):
    """63 teeth."""
    return slip_mhz / 63 * 3.6 * pi * wheel_mm / 1000


@pytest.mark.requirement("A1", "A3")
def test_a_frequency_is_exact_over_five_passes_through_both_wraps(parts):
    for edges, every_us in (1, 20_000), (37, 19_997), (80, 20_011), (11, 11_000):
        stamps = [stamp(900 + edges * each, 990_000 + every_us * each) for each in range(12)]
        assert frequencies(parts, stamps) == 5 * [0] + 7 * [10**9 * edges // every_us]


@pytest.mark.requirement("A1", "A3")
def test_a_window_counts_from_55_ms_to_under_a_second(parts):
    for span_us, counts in (54_999, False), (55_000, True), (999_999, True), (1_000_000, False):
        *_, mhz = frequencies(parts, [0, 0, 0, 0, 0, stamp(100, span_us)])
        assert mhz == counts * (10**11 // span_us)


@pytest.mark.requirement("A1")
def test_no_window_starts_before_the_first_edge_or_at_an_old_one(parts):
    assert frequencies(parts, [-1, *9 * [stamp(6, 100_000)]]) == 10 * [0]
    assert frequencies(parts, [*6 * [0], *5 * [stamp(6, 100_000)]]) == 11 * [0]


@pytest.mark.requirement("A1")
def test_a_frequency_outlasts_its_last_window_by_three_passes(parts):
    stamps = [stamp(each, 20_000 * each) for each in range(10)]
    # The last windows that are long enough span four periods and three.
    after = frequencies(parts, 2 * [*stamps, *12 * stamps[-1:]])
    assert after[10:22] == after[32:] == 5 * [50_000] + 7 * [0]


@pytest.mark.requirement("A2", "A3")
def test_the_speed_is_within_a_ten_thousandth_for_every_wheel(parts):
    slips_mhz = [0, 1023, 1024, 30_719, 500_001, 1_900_543, 3_940_000]
    for wheel_mm in range(830, 920, 10):
        pairs = [(EXCITATION_MHZ + each, EXCITATION_MHZ) for each in slips_mhz]
        speeds_m_h = [m_h for _, m_h, _ in parts.get(f"judge({wheel_mm}, {pairs})")]
        true = [true_m_h(each, wheel_mm) for each in slips_mhz]
        assert speeds_m_h == pytest.approx(true, rel=0.00006, abs=1)


@pytest.mark.requirement("A1")
def test_pulses_count_only_within_their_ranges(parts):
    table = {
        (60_000, 53_999): Cause.NO_EXCITATION,
        (60_000, 54_000): 0,
        (66_000, 66_000): 0,
        (66_000, 66_001): Cause.NO_EXCITATION,
        (0, 0): Cause.NO_EXCITATION,
        (0, 60_000): Cause.NO_PULSES,
        (1, 60_000): Cause.ROLLING_BACK,
        (4_000_000, 60_000): 0,
        (4_000_001, 60_000): Cause.NO_PULSES,
    }
    assert [it[0] for it in parts.get(f"judge(910, {[*table]})")] == [*table.values()]


@pytest.mark.requirement("A1")
def test_rolling_back_begins_past_200_m_h_and_ends_at_100_and_is_in_doubt_between(parts):
    speeds_m_h = [-200, 0, -100, -101, -200, -201, -200, -101, -100, -200]
    mhz = [EXCITATION_MHZ + round((each + 0.5) / true_m_h(1, 910)) for each in speeds_m_h]
    pairs = [*((each, EXCITATION_MHZ) for each in mhz), (0, EXCITATION_MHZ)]
    troubles, measured, doubts = zip(*parts.get(f"judge(910, {pairs})"), strict=True)
    assert measured == (*speeds_m_h, -200)
    assert troubles == (*5 * [0], *3 * [Cause.ROLLING_BACK], 0, 0, Cause.NO_PULSES)
    assert doubts == (1, 0, 0, 1, 1, 0, 1, 1, 0, 1, 0)


@pytest.mark.requirement("A8")
def test_the_guarded_speed_rises_at_once_and_falls_by_at_most_6_kmh_a_second(parts):
    spells = [(0, 20), (50_000, 20), (49_380, 120)]
    assert parts.get(f"guard({spells}, {PASS_MS})") == [
        (each, False) for each in (0, 50_000, 49_880, 49_760, 49_640, 49_520, 49_400, 49_380)
    ]
    assert parts.get("guard([(-3000, 20), (620, 20), (-3000, 120)], 20)") == [
        (each, False) for each in (0, 620, 500, 380, 260, 140, 20, 0)
    ]
    assert parts.get("guard([(621, 20), (-3000, 20)], 20)")[-1] == (621, True)


@pytest.mark.requirement("A8")
@pytest.mark.parametrize("step_ms", [1, PASS_MS])
def test_a_slide_holds_the_speed_from_before_for_3_2_s(parts, step_ms):
    wheel_m_h = 49_499 - 6 * step_ms
    spells = [(50_000, 20), (wheel_m_h, 3400)]
    steps = parts.get(f"changes(guard({spells}, {step_ms}))")
    assert [(at * step_ms, *it) for at, it in steps] == [
        (0, 50_000, False),
        (20, 50_000, True),
        (3220, wheel_m_h, False),
    ]


@pytest.mark.requirement("A8")
def test_a_slide_that_outlasts_its_hold_is_followed_as_a_train_slows(parts):
    speeds = parts.get("guard([(50_000, 20), (0, 3240)], 20)")
    assert speeds[-3:] == [(50_000, True), (50_000 - 6 * 3220, True), (50_000 - 6 * 3240, True)]


@pytest.mark.requirement("A8")
def test_slides_during_a_hold_get_a_hold_of_their_own_at_the_highest_speed(parts):
    def held(*speeds_kmh):
        """A short slide each second, from each of these speeds but the last."""
        spells = [each for kmh in speeds_kmh[:-1] for each in ((1000 * kmh, 980), (0, 20))]
        steps = parts.get(f"changes(guard({[*spells, (1000 * speeds_kmh[-1], 8000)]}, 20))")
        return [(at * PASS_MS, m_h / 1000, doubt) for at, (m_h, doubt) in steps[1:]]

    assert held(50, 49.7, 49.4, 49.1) == [(980, 50, True), (4180, 49.7, True), (6180, 49.1, False)]
    assert held(50, 60, 59.7) == [(980, 50, True), (1000, 60, True), (5180, 59.7, False)]


@pytest.mark.requirement("A5", "A14")
def test_a_p_point_is_50_ms_with_no_pulse_and_over_500_ms_is_a_dead_line(parts):
    quiet, begins, at_point, dead = (0, 0, 0), (1, 1, 0), (1, 0, 0), (1, 0, 1)
    assert parts.get("p_line([49, 49], 1)") == [(0, quiet)]
    assert parts.get("p_line([502], 1)") == [(0, quiet), (50, begins), (51, at_point), (501, dead)]


@pytest.mark.requirement("A7")
def test_a_p_point_within_a_second_of_the_last_is_the_same(parts):
    for pulses_ms, count in (950, 1), (951, 2):
        steps = parts.get(f"p_line([60, 60], {pulses_ms})")
        assert sum(begins for _, (_, begins, _) in steps) == count


@pytest.mark.requirement("A8")
def test_both_holds_end_in_one_late_pass_and_leave_nothing(parts):
    steps = "[it.follow(m_h, ms) for m_h, ms in {}]"
    slides = [(5000, 20), (0, 20), (5000, 20), (0, 20)]
    for last_steps in [(0, 3200)], [(0, 3201)], [(0, 3160), (0, 20), (0, 20)]:
        speeds = parts.do("it = SlideGuard()", steps.format([*slides, *last_steps, (0, 20)]))
        assert speeds[-2:] == [0, 0]


@pytest.mark.requirement("A2")
def test_a_new_wheel_is_told_and_used(parts):
    code = "it = Tachometer(910)\nit._generator = it._excitation = Given()\nit.set_wheel(830)"
    told = parts.do(code, "it.measure(560_000, 60_000), it.wheel_mm, it.speed_m_h")
    assert told == (0, 830, pytest.approx(true_m_h(500_000, 830), abs=3))


@pytest.mark.requirement("A11")
def test_a_channel_that_is_neither_a_main_one_nor_the_third_cannot_finish_a_pass(parts):
    code = """
from atc.core import Inputs, VotingChannel
it, refused = VotingChannel(1, 910, 0), False
try:
    it.step(Inputs(), 20)
except NotImplementedError:
    refused = True
"""
    assert parts.do(code, "refused, it.outputs") == (True, 0)


@pytest.mark.requirement("A6", "A8", "A11")
def test_only_overspeed_and_a_hold_give_the_service_brake_and_any_other_cause_emergency(parts):
    service = (Cause.OVERSPEED, Cause.UNCONFIRMED, Cause.OVERSPEED | Cause.UNCONFIRMED)
    table = {0: Brake.NONE} | {int(each): Brake.SERVICE for each in service}
    for cause in set(Cause) - set(service):
        table[int(cause)] = table[int(cause | Cause.OVERSPEED)] = Brake.EMERGENCY
    brakes = parts.do("from atc.core import _brake_for", f"[_brake_for(it) for it in {[*table]}]")
    assert brakes == [*table.values()]
