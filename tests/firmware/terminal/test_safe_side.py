"""The table of safe sides, outward and on the way back."""

import pytest

from railbench_protocol import Alarm
from tests.support.firmware.steps import (
    OBEY_MS,
    SAFE_MS,
    START_MS,
    changes,
    changes_since,
    lans,
    showing,
    simplex_and_doubled,
    start,
)

pytestmark = pytest.mark.requirement("T6")


@simplex_and_doubled
def test_a_signal_that_never_hears_control_shows_stop(bench, doubled):
    bench.logic.power_off()
    signal = bench.terminal("colour-light", doubled=doubled)
    bench.run_until(signal.lit, within_ms=START_MS)
    bench.run(ms=1000)
    assert [lamps for _, lamps in signal.history] == [set(), {"R"}]


@pytest.mark.parametrize("late_ms", [50, 300])
def test_stop_stays_lit_while_the_second_side_boots(bench, late_ms):
    bench.logic.power_off()
    signal = bench.terminal("colour-light")
    signal.side("B").power_off()
    bench.run(ms=late_ms)
    signal.side("B").power_on()
    bench.run_until(signal.lit, within_ms=START_MS)
    bench.run(ms=1000)
    assert [lamps for _, lamps in signal.history] == [set(), {"R"}]


@simplex_and_doubled
def test_a_signal_that_loses_control_shows_stop(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    bench.logic.power_off()
    bench.run(ms=SAFE_MS)
    assert signal.lit() == {"R"}
    assert changes(bench, signal, ms=500) == []


@pytest.mark.parametrize("delay_ms", [270, 300, 330])
def test_stop_stays_lit_while_control_comes_and_goes(bench, delay_ms):
    """So late that each message expires before the next, on both sides at once."""
    signal = showing(bench, "R")
    for lan in lans(bench, signal):
        lan.delay(ms=delay_ms)
    assert changes(bench, signal, ms=2000) == []


@simplex_and_doubled
def test_without_control_outputs_are_off_and_the_logic_unit_believes_nothing(bench, doubled):
    io, point = (bench.terminal(kind, doubled=doubled) for kind in ("io", "point"))
    io.set_input("in1", True)
    bench.logic.command(io, ["out1", "out3"])
    start(bench, io)
    start(bench, point)
    assert io.energised() == {"out1", "out3"}
    assert (bench.logic.view(io).inputs, bench.logic.view(point).position) == ({"in1"}, "normal")
    for lan in lans(bench, io):
        lan.cut()
    bench.run(ms=SAFE_MS)
    assert io.energised() == set()
    assert (bench.logic.view(io).inputs, bench.logic.view(point).position) == (set(), None)


def test_an_input_on_which_the_sides_disagree_reads_as_off(bench):
    io = bench.terminal("io")
    io.set_input("in1", True)
    start(bench, io)
    io.cut_side_link()
    bench.lan("B").cut()
    io.set_input("in1", False)
    bench.run(ms=300)
    view = bench.logic.view(io)
    assert [report.sensed for report in view.sides.values()] == [0, 1]
    assert view.inputs == set()


@pytest.mark.requirement("T4")
@simplex_and_doubled
def test_a_false_feed_lights_nothing_and_is_announced_while_it_lasts(bench, doubled):
    signal = showing(bench, "R", doubled=doubled)
    signal.false_feed("G")
    since_us = bench.now_us
    bench.run_until(lambda: bench.logic.view(signal).alarms == Alarm.FALSE_FEED, within_ms=1200)
    signal.false_feed()
    bench.run_until(lambda: not bench.logic.view(signal).alarms, within_ms=OBEY_MS)
    assert changes_since(signal, since_us) == []


@simplex_and_doubled
def test_a_short_circuit_in_a_lamp_leaves_the_signal_dark(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    signal.set_lamp_current("G", 280)
    bench.run(ms=200)
    assert signal.lit() == set()
    assert changes(bench, signal, ms=500) == []
