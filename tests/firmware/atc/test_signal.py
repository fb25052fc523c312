"""The aspect, from the receiver's pulses."""

import pytest

from railbench_hil.atc.scene import MODULATIONS_HZ
from railbench_hil.atc.trace import Trace
from railbench_hil.benchmarks.atc import overhear
from railbench_protocol.atc import Aspect, AtcRequest, AtcState, Brake
from tests.support.firmware.lone_channel import WRAP_US

pytestmark = pytest.mark.requirement("A5")


def aspects_a_second_later(play, signals):
    rows = [(index * 1.0, 0, signal) for index, signal in enumerate([*signals, signals[-1]])]
    return [sample.indicator.aspect for sample in play(*rows).values()][1:]


def test_every_aspect_is_known_within_a_second_of_every_other(play):
    names = list(MODULATIONS_HZ)
    signals = [each for first in names for second in names for each in (first, second)]
    assert aspects_a_second_later(play, signals) == signals


def test_any_other_frequency_is_02(play):
    others = [
        1.0,
        5.0,
        9.5,
        11.0,
        12.5,
        18.0,
        20.0,
        26.0,
        30.0,
        32.5,
        35.0,
        44.0,
        60.0,
        72.0,
        900.0,
    ]
    signals = [each for hz in others for each in (10.1, hz)]
    assert aspects_a_second_later(play, signals) == len(others) * ["210", "02"]


@pytest.mark.parametrize("hz", [10, 15, 22, 29, 36])
def test_a_period_that_is_too_long_by_one_turn_of_the_timers_clock_is_no_aspect(bench, hz):
    unit = bench.atc(Trace.of([(0, 0, 1 / (WRAP_US / 1e6 + 1 / hz), 0)]))
    states = overhear(unit, 1)
    bench.run(ms=18_000)
    assert {state.aspect for _, state in states} == {Aspect.UNKNOWN, Aspect.STOP_02}


def test_a_stop_of_the_test_pulses_is_a_p_point_only_under_30(bench, running):
    unit = running(20, "70")
    unit.feed.receiver_powered = False
    bench.run(ms=200)
    unit.feed.receiver_powered = True
    bench.run(ms=1000)
    assert unit.indicator().aspect == "70"
    unit.scene.aspect = "30"
    bench.run(ms=1000)
    assert unit.indicator().aspect == "30"


@pytest.mark.parametrize(
    ("before", "after"), [("210", "210"), ("160", "210"), ("210", "160"), ("01", "01")]
)
def test_half_a_second_of_gap_never_brakes(bench, before, after):
    rows = [(0, 25, before, 0), (1, 25, before, 1)]
    for gap in range(6):
        start_s = 2 + 3.017 * gap
        rows += [(start_s, 25, "02", 0), (start_s + 0.5, 25, after, 0)]
        rows += [(start_s + 1.7, 25, before, 0)]
    unit = bench.atc(Trace.of(rows))
    states = overhear(unit, 1)
    bench.run(ms=21_000)
    assert unit.brake == "none"
    assert unit.history[-1][0] < 1.3
    assert Aspect.STOP_02 not in {state.aspect for _, state in states}


@pytest.mark.requirement("A14")
def test_gaps_of_every_length_cut_nothing_out(play):
    rows = [(0, 60, "210")]
    for gap in range(25):
        rows += [(2 + 2 * gap, 60, "02"), (2.55 + 2.006 * gap, 60, "210")]
    assert play(*rows, (53, 60, "210"))[53].indicator.cut_out == ()


@pytest.mark.parametrize("noise_hz", [10])
@pytest.mark.parametrize(("aspect", "code"), [("02", Aspect.STOP_02), ("70", Aspect.SPEED_70)])
def test_noise_never_raises_the_aspect(bench, running, noise_hz, aspect, code):
    unit = running(0, aspect)
    states = overhear(unit, 1)
    unit.feed.noise_hz = noise_hz
    bench.run(ms=15_000)
    assert max(state.aspect for _, state in states) == code
    assert unit.indicator().cut_out == ()


def test_a_little_noise_and_short_gaps_do_not_brake(bench, running):
    for fault, aspect in (("signal-gaps", "210"), ("signal-noise", "110")):
        unit = running(100, aspect)
        unit.fail(fault)
        bench.run(ms=15_000)
        assert (unit.brake, unit.history[-1][0] < 1) == ("none", True)


@pytest.mark.requirement("A11")
@pytest.mark.requirement("A15")
@pytest.mark.parametrize("gap_s", [0, 0.5])
def test_a_drop_at_a_boundary_brakes_in_time_and_indicator_log_and_wire_agree(bench, gap_s):
    rows = [(0, 200, "210", 0), (3, 200, "02", 0), (3 + gap_s, 200, "160", 0)]
    unit = bench.atc(Trace.of(rows))
    bench.run(ms=2500)
    link = overhear(unit, 1)
    unit.channels[1].send(AtcRequest(0))
    wired = []
    for _ in range(190):
        bench.run(ms=10)
        wired.append((unit.brake, unit.indicator().brake, unit.indicator().aspect))

    logged = [each for each in unit.channels[1].received() if isinstance(each, AtcState)]
    assert logged == [state for _, state in link][-len(logged) :]
    assert {(each.aspect, each.brake) for each in logged} == {
        (Aspect.SPEED_210, Brake.NONE),
        (Aspect.SPEED_160, Brake.SERVICE),
    }
    # A frame leaves some microseconds after the pins change, and a look may fall in between.
    assert sum(wire != shown for wire, shown, _ in wired) <= 1
    assert all(wire == "service" for wire, _, aspect in wired if aspect == "160")
    braked_s, wires = unit.history[-1]
    assert (wires.brake, 3 + gap_s < braked_s < 3.4 + gap_s) == ("service", True)


@pytest.mark.requirement("A11")
@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_power_up_with_no_signal_and_then_proceed_releases_for_good(bench, board):
    unit = bench.atc(Trace.of([(0, 0, "02", 0), (5, 0, "210", 0)]), board=board)
    bench.run(ms=500)
    assert (unit.brake, unit.indicator().causes) == ("emergency", ("power up",))
    bench.run(ms=4000)
    assert (unit.brake, unit.indicator().causes) == ("service", ("unconfirmed",))
    bench.run(ms=20_000)
    assert (unit.brake, unit.indicator().cut_out) == ("none", ())
    assert unit.history[-1][0] < 6


@pytest.mark.requirement("A7")
@pytest.mark.parametrize("noise_hz", [2, 8, 30, 1000])
def test_stray_edges_do_not_turn_03_into_an_aspect_that_a_press_releases(bench, running, noise_hz):
    unit = running(0, "03")
    unit.feed.noise_hz = noise_hz
    for _ in range(25):
        unit.scene.press()
        bench.run(ms=400)
    assert {wires.brake for _, wires in unit.history} == {"emergency"}


@pytest.mark.requirement("A7")
@pytest.mark.parametrize(
    ("count", "gap_s", "carrier_s"), [(1, 0.5, 0), (2, 0.1, 0.3), (2, 0.5, 0.5), (9, 0.1, 0.3)]
)
def test_gaps_do_not_turn_03_into_an_aspect_that_a_press_releases(bench, count, gap_s, carrier_s):
    rows = [(0, 0, "03", 0)]
    for start_s in (2 + each * (gap_s + carrier_s) for each in range(count)):
        rows += [(start_s, 0, "02", 0), (start_s + gap_s, 0, "03", 0)]
    end_s = rows[-1][0]
    presses = [(end_s + 0.06 * each, 0, "03", each % 3 == 1) for each in range(1, 20)]
    unit = bench.atc(Trace.of(rows + presses))
    bench.run(ms=1000 * end_s + 1500)
    assert {wires.brake for _, wires in unit.history} == {"emergency"}


@pytest.mark.requirement("A6")
def test_chatter_as_the_carrier_returns_after_a_gap_does_not_release_the_brake(bench):
    gap = [(3, 60, "02", 0), (3.49, 60, 1000, 0), (3.495, 60, "30", 0)]
    unit = bench.atc(Trace.of([(0, 60, "30", 0), *gap]))
    bench.run(ms=5000)
    assert "none" not in {wires.brake for _, wires in unit.history}


def test_at_any_phase_a_gap_changes_nothing_and_9_5_hz_is_02_within_a_second(lone):
    channel = lone(signal="210").settle()
    for phase in range(10):
        channel.signal = "02"
        gap = channel.run(ms=500)
        channel.signal = "210"
        assert {it.state.aspect for it in gap + channel.run(ms=420)} == {Aspect.SPEED_210}
        channel.modulation_hz = 9.5
        assert channel.run(ms=1000)[-1].state.aspect == Aspect.STOP_02, phase
        channel.modulation_hz = None
        channel.until(lambda it: it.state.aspect == Aspect.SPEED_210)
        channel.run(ms=20 * phase)


@pytest.mark.parametrize(("hz", "aspect"), [(10.245, Aspect.SPEED_210), (10.255, Aspect.STOP_02)])
def test_a_modulation_may_be_2_5_percent_off(lone, hz, aspect):
    channel = lone(signal="210")
    channel.modulation_hz = hz
    assert channel.settle().now.state.aspect == aspect
