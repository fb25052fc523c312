"""The service brake, its holds, and the emergency latch."""

import pytest

from railbench_hil.atc.trace import Trace
from railbench_hil.benchmarks.atc import response

NONE, SERVICE, EMERGENCY = "none", "service", "emergency"


@pytest.mark.requirement("A6")
@pytest.mark.parametrize(("limit", "wheel_mm"), [(70, 830), (110, 870), (160, 900), (210, 910)])
def test_service_acts_above_the_limit_and_releases_within_five_percent(brakes, limit, wheel_mm):
    shares = (1, 1, 1.005, 1.005, 0.97, 0.97, 0.955, 0.955, 1, 1)
    rows = [(2 * at, share * limit, str(limit)) for at, share in enumerate(shares)]
    assert brakes(*rows, wheel_mm=wheel_mm)[::2] == [NONE, SERVICE, SERVICE, NONE, NONE]


@pytest.mark.requirement("A6")
@pytest.mark.requirement("A14")
def test_minutes_exactly_at_a_limit_give_no_chatter_and_no_cut_out(bench, running):
    unit = running(160, "160")
    bench.run(ms=120_000)
    assert (unit.brake, unit.history[-1][0] < 1, unit.indicator().cut_out) == (NONE, True, ())


@pytest.mark.requirement("A13")
@pytest.mark.parametrize("share", [1.0015, 0.9585])
def test_noise_at_a_comparators_very_reference_gives_no_chatter(bench, share):
    rows = [(0, 100, "110", 0), (2, 100, "110", 0), (3, 110 * max(share, 1.0015), "110", 0)]
    rows += [(6, rows[-1][1], "110", 0), (8, 110 * share, "110", 0)]
    unit = bench.atc(Trace.of(rows))
    bench.run(ms=25_000)
    changes = [wires.brake for at_s, wires in unit.history if at_s > 1]
    assert "".join(each[0] for each in changes).strip("n").count("n") == 0
    assert (unit.brake, unit.indicator().cut_out) == (SERVICE if share > 1 else NONE, ())


@pytest.mark.requirement("A6")
def test_a_higher_limit_ends_the_brake_of_the_old_one(brakes):
    assert brakes((0, 208, "160"), (2, 208, "210"), (3, 208, "210")) == [SERVICE, NONE]


@pytest.mark.requirement("A11")
def test_the_brake_is_commanded_in_time():
    assert [figure.what for figure in response(repeats=1) if not figure.met] == []


@pytest.mark.requirement("A7")
@pytest.mark.parametrize("aspect", ["30", "01", "02", 26.0])
def test_the_hold_lasts_until_a_press_at_30_or_less(brakes, aspect):
    speeds_and_presses = [(40, 0), (30.2, 1), (30.2, 1), (20, 1), (0, 0), (30, 0), (30, 1)]
    speeds_and_presses += [(30, 0), (30.2, 0), (30.2, 0), (28, 0), (28, 0)]
    rows = [(6 * at, kmh, aspect, press) for at, (kmh, press) in enumerate(speeds_and_presses)]
    assert brakes(*rows) == [*6 * [SERVICE], NONE, SERVICE, SERVICE, NONE, NONE]


@pytest.mark.requirement("A7")
@pytest.mark.requirement("A14")
def test_a_press_at_the_very_moment_of_30_counts(brakes):
    rows = [(0, 45, "30"), (1, 45, "30"), (4, 30, "30", 1), (4.1, 29.5, "30"), (5, 29.5, "30")]
    assert brakes(*rows)[-1] == NONE


@pytest.mark.requirement("A14")
def test_a_press_that_only_one_channel_finds_slow_enough_does_not_split_them(bench, running):
    unit = running(29.9, "30", wheel_mm=900, settings_mm={2: 910})
    unit.scene.press()
    bench.run(ms=500)
    assert [unit.states()[channel].confirmed for channel in (1, 2)] == [1, 1]


@pytest.mark.requirement("A7")
def test_each_change_needs_a_new_press_and_a_held_button_is_none(brakes):
    rows = [(0, 20, "30", 1), (2, 20, "30", 0), (3, 20, "30", 1)]
    for start_s, aspect in ((4, "01"), (8, "02"), (12, "30"), (16, "01"), (20, "30")):
        rows += [(start_s, 20, aspect, 1), (start_s + 2, 20, aspect, 0)]
        rows += [(start_s + 3, 20, aspect, 1)]
    assert brakes(*rows) == [SERVICE, SERVICE, *5 * [NONE, SERVICE, SERVICE]]


@pytest.mark.requirement("A7")
def test_a_button_that_sticks_on_one_channel_releases_nothing(bench, running):
    unit = running(20, "30")
    unit.fail("button-stuck", 1)
    bench.run(ms=2000)
    assert unit.brake == SERVICE


@pytest.mark.requirement("A7")
def test_nothing_releases_03(brakes):
    rows = [(0, 0, "03"), (2, 0, "03", 1), (3, 0, "03"), (4, 0, "70"), (5, 0, "70")]
    assert brakes(*rows) == [EMERGENCY, EMERGENCY, EMERGENCY, NONE]


@pytest.mark.requirement("A8")
@pytest.mark.parametrize(
    ("aspect", "speed_kmh"),
    [("160", 210), ("110", 160), ("70", 160), ("30", 160), ("01", 110), ("02", 110)],
)
def test_emergency_starts_at_exactly_its_speed(brakes, aspect, speed_kmh):
    under = 0.995 * speed_kmh
    rows = [(0, under, aspect), (2, under, aspect), (3, speed_kmh, aspect), (4, speed_kmh, aspect)]
    assert brakes(*rows)[::2] == [SERVICE, EMERGENCY]


@pytest.mark.requirement("A8")
def test_overshoot_as_the_aspect_drops_latches_until_below_5(brakes):
    rows = [(0, 215, "210"), (2, 215, "160"), (3, 215, "210"), (45, 5, "210", 1), (55, 5, "210")]
    rows += [(55.1, 4.97, "210"), (56, 4.97, "210")]
    assert brakes(*rows) == [SERVICE, *4 * [EMERGENCY], NONE]


@pytest.mark.requirement("A14")
def test_a_latch_is_shared_and_outlives_the_channel_that_set_it(bench, running):
    unit = running(159, "110", wheel_mm=900, settings_mm={1: 910})
    unit.fail("dead", 1)
    bench.run(ms=unit.scene.ramp(100))
    shown = unit.indicator()
    assert (unit.brake, shown.causes, shown.cut_out) == (EMERGENCY, ("emergency speed",), (1,))
