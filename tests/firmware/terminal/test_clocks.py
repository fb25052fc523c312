"""Tick wrap, drift and pauses. These need a bench that owns the board's clock."""

import pytest

from railbench_protocol import Mode
from tests.support.firmware.steps import (
    OBEY_MS,
    SAFE_MS,
    altered_firmware,
    changes,
    indications,
    show,
    showing,
    simplex_and_doubled,
    start,
)

pytestmark = [pytest.mark.requirement("T11"), pytest.mark.emulated("sets or stops the clock")]

WRAP_MS = 2000


@pytest.mark.parametrize("silent_before_wrap_ms", [None, 100, 400, 650])
def test_the_ticks_wrap_in_a_timeout_with_the_peer_alive_or_silent(bench, silent_before_wrap_ms):
    signal = showing(bench, "G", doubled=False, ticks_wrap_after_ms=WRAP_MS)
    wrap_at_ms = signal.side("A").pin("enable").edges[0][0] // 1000 + WRAP_MS
    if silent_before_wrap_ms is None:
        assert changes(bench, signal, ms=wrap_at_ms + 1000 - bench.now_ms) == []
        return
    assert changes(bench, signal, ms=wrap_at_ms - silent_before_wrap_ms - bench.now_ms) == []
    bench.logic.power_off()
    assert changes(bench, signal, ms=450) == []
    assert changes(bench, signal, ms=SAFE_MS - 450) == [set(), {"R"}]
    assert changes(bench, signal, ms=1000) == []
    bench.logic.power_on()
    show(bench, signal, "G", within_ms=2000)


@pytest.mark.parametrize("drift_ppm", [-10_000, 10_000])
def test_a_clock_that_is_one_percent_out_neither_drops_nor_prolongs_an_aspect(bench, drift_ppm):
    signal = showing(bench, "G", drift_ppm=drift_ppm)
    assert changes(bench, signal, ms=10_000) == []
    bench.logic.power_off()
    bench.run(ms=SAFE_MS)
    assert "G" not in signal.lit()


@pytest.mark.requirement("T19")
@simplex_and_doubled
def test_pauses_as_long_as_a_garbage_collection_change_nothing(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    for _ in range(25):
        for side in signal.sides:
            side.hang(ms=10)
        assert changes(bench, signal, ms=47) == []


@pytest.mark.requirement("T19")
@pytest.mark.parametrize("pause_ms", [14, 18, 22, 26, 40, 300])
def test_a_longer_pause_may_darken_the_signal_but_is_no_fault(bench, pause_ms):
    signal = showing(bench, "YG", doubled=False)
    for _ in range(5):
        signal.side("A").hang(ms=pause_ms)
        bench.run(ms=pause_ms + 102)
    show(bench, signal, "YG", within_ms=2 * OBEY_MS)
    status = signal.side("A").status()
    assert (status.mode, status.broken) == (Mode.NORMAL, 0)


@pytest.mark.parametrize("link", ["udp", "serial"])
def test_messages_that_waited_out_a_pause_do_not_act(bench, link):
    signal = showing(bench, "G", doubled=False, link=link)
    signal.side("A").hang(ms=950)
    bench.run(ms=200)
    bench.logic.power_off()
    assert changes(bench, signal, ms=1500) == [{"R"}]


def pausing_before_a_toggle(folder, pause_us):
    """The worst moment for a pause lasts microseconds, so plant one there, two seconds in."""
    toggle = "enable_level = not enable_level\n"
    due = "core.uptime.seconds == 2 and core.uptime.ms < 12"
    pause = f"{due} and __import__('time').sleep_us({pause_us}); "
    return altered_firmware(folder, ("terminal/loop.py", toggle, pause + toggle))


@pytest.mark.requirement("T19")
@pytest.mark.parametrize("pause_us", [17_000, 20_500])
def test_a_pause_between_deciding_and_toggling_is_no_fault(bench, tmp_path, pause_us):
    firmware = pausing_before_a_toggle(tmp_path, pause_us)
    signal = showing(bench, "G", doubled=False, firmware=firmware)
    assert set() in changes(bench, signal, ms=2000)
    assert signal.lit() == {"G"}


@pytest.mark.requirement("T11")
def test_an_aspect_that_expires_in_such_a_pause_does_not_come_back(bench, tmp_path):
    """No program can look at the clock before the toggle that was due: the gate must hold."""
    firmware = pausing_before_a_toggle(tmp_path, 800_000)
    signal = showing(bench, "G", doubled=False, firmware=firmware)
    bench.run_until(lambda: not signal.lit(), within_ms=2000)
    bench.logic.power_off()
    assert changes(bench, signal, ms=1000) == [{"R"}]


@pytest.mark.requirement("T6")
@pytest.mark.parametrize("kind", ["io", "point"])
def test_what_was_sensed_before_a_pause_is_not_reported_after_it(bench, kind):
    terminal = bench.terminal(kind, doubled=False)
    if kind == "io":
        terminal.set_input("in1", True)
    start(bench, terminal)
    assert indications(bench.lan("A"))[-1][1].message.sensed == 1
    terminal.side("A").hang(ms=500)
    bench.run(ms=20)
    since_us = bench.now_us
    terminal.set_input("in1", False) if kind == "io" else terminal.break_detection()
    bench.run(ms=800)
    carried = indications(bench.lan("A"))
    assert {frame.message.sensed for each, frame in carried if each.time_us > since_us} == {0}
