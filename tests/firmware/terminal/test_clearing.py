"""A clearing reaches every side that holds the alarm, and never a later alarm."""

import pytest

from railbench_protocol import Alarm
from tests.support.firmware.steps import changes, lans, showing, simplex_and_doubled, start

pytestmark = pytest.mark.emulated("cuts links and restarts sides at exact moments")


def with_broken_green(bench, **options):
    """A signal that is commanded G and shows Y, though its lamp has been mended."""
    signal = showing(bench, "G", **options)
    signal.break_lamp("G")
    bench.run(ms=700)
    signal.mend_lamp("G")
    assert (signal.aspect(), bench.logic.view(signal).broken_lamps) == ("Y", {"G"})
    return signal


def point_at_normal(bench, **options):
    point = bench.terminal("point", **options)
    bench.logic.command(point, "normal")
    return start(bench, point)


def cut_off(bench, terminal, side):
    terminal.cut_side_link()
    bench.lan(side).cut()


def mend(bench, terminal):
    terminal.mend_side_link()
    for lan in lans(bench, terminal):
        lan.mend()


def assert_cleared(bench, signal):
    bench.run(ms=3500)
    assert [side.driving() for side in signal.sides] == len(signal.sides) * [{"G"}]
    assert not bench.logic.view(signal).alarms


def assert_stays_trailed(bench, point):
    since_us = bench.now_us
    bench.run(ms=4000)
    assert [at for at, _ in point.traces()["energised"].changes if at >= since_us] == []
    assert bench.logic.view(point).alarms & Alarm.DETECTION_LOST


@pytest.mark.requirement("T4")
@pytest.mark.parametrize("restart_ms", [-300, 0, 150, 500])
@simplex_and_doubled
def test_an_alarm_that_is_cleared_as_a_side_restarts_clears(bench, doubled, restart_ms):
    signal = with_broken_green(bench, doubled=doubled, board="pico-w")
    steps = [signal.side("A").board.reset, lambda: bench.logic.clear_alarms(signal)]
    first, second = steps if restart_ms <= 0 else reversed(steps)
    first()
    bench.run(ms=abs(restart_ms))
    second()
    assert_cleared(bench, signal)


@pytest.mark.requirement("T4")
@pytest.mark.parametrize("restarted", ["", "A", "AB"])
def test_a_clearing_waits_for_a_side_through_restarts_of_the_logic_sides(bench, restarted):
    signal = with_broken_green(bench)
    cut_off(bench, signal, "B")
    bench.logic.clear_alarms(signal)
    for name in restarted:
        bench.run(ms=1500)
        bench.logic.side(name).power_off()
        bench.logic.side(name).power_on()
    bench.run(ms=8000)
    mend(bench, signal)
    assert_cleared(bench, signal)


@pytest.mark.requirement("T4")
def test_a_side_that_went_out_with_the_flag_high_takes_the_next_clearing(bench):
    signal = showing(bench, "G")
    bench.logic.clear_alarms(signal)
    bench.run(ms=450)
    signal.break_lamp("G")
    bench.run(ms=250)
    cut_off(bench, signal, "B")
    bench.run(ms=3000)
    signal.mend_lamp("G")
    bench.logic.clear_alarms(signal)
    bench.run(ms=3000)
    mend(bench, signal)
    assert_cleared(bench, signal)


@pytest.mark.requirement("T4")
def test_a_lamp_that_is_still_broken_is_not_tried_again_when_the_other_side_returns(bench):
    signal = with_broken_green(bench)
    signal.break_lamp("G")
    signal.side("B").power_off()
    bench.logic.clear_alarms(signal)
    bench.run(ms=3000)
    signal.mend_lamp("G")
    signal.side("B").power_on()
    assert not any("G" in lamps for lamps in changes(bench, signal, ms=4000))
    assert bench.logic.view(signal).broken_lamps == {"G"}


@pytest.mark.requirement("T5")
@pytest.mark.parametrize("out_ms", [600, 1500, 4000, 20_000])
@simplex_and_doubled
def test_a_point_that_is_trailed_while_a_clearing_waits_keeps_its_alarm(bench, doubled, out_ms):
    point = point_at_normal(bench, doubled=doubled)
    for lan in lans(bench, point):
        lan.cut()
    bench.logic.clear_alarms(point)
    bench.run(ms=300)
    point.break_detection()
    bench.run(ms=out_ms - 300)
    mend(bench, point)
    assert_stays_trailed(bench, point)


@pytest.mark.requirement("T5")
@pytest.mark.parametrize("meanwhile", ["one side is out", "a side restarts too", "both are out"])
def test_a_point_that_is_mended_cleared_and_trailed_again_keeps_its_alarm(bench, meanwhile):
    point = point_at_normal(bench)
    point.break_detection()
    bench.run(ms=700)
    cut_off(bench, point, "B")
    if meanwhile == "both are out":
        bench.lan("A").cut()
    point.mend_detection()
    bench.logic.clear_alarms(point)
    bench.run(ms=6000)
    point.break_detection()
    bench.run(ms=500)
    if meanwhile == "a side restarts too":
        point.side("A").board.reset()
    mend(bench, point)
    assert_stays_trailed(bench, point)
