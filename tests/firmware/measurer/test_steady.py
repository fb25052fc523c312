"""A steady carrier, through the modelled front end."""

from cmath import rect
from math import radians

import pytest

from railbench_hil import Bench
from railbench_hil.measurer import Parts, mixed, sine, traction
from railbench_protocol.measurer import Flaw
from tests.support.firmware.readings import (
    ESP32,
    assert_good,
    assert_right_or_flagged,
    both_samplers,
    readings_over,
)
from tests.support.firmware.steps import altered_firmware


@pytest.mark.requirement("K1")
@both_samplers
def test_five_readings_a_second_with_no_sample_lost(bench, board):
    measurer = bench.measurer(board=board)
    readings = readings_over(bench, measurer, 4150)
    assert [each.number for each in readings] == list(range(1, 20))
    status = measurer.status()
    assert status.lost_samples == 0
    assert status.sample_rate_hz == pytest.approx(1200 if board == ESP32 else 2400, abs=5)


@pytest.mark.requirement("K2", "K3")
@both_samplers
@pytest.mark.parametrize(("hz", "mains_hz"), [(50, 49.5), (60, 60.5)])
def test_each_range_holds_its_error_with_the_mains_off(bench, board, hz, mains_hz):
    measurer = bench.measurer(board=board, hz=hz)
    for volts, amps, return_a, share in (
        (0.1, 0.1, 50, 0.05),
        (4, 0.9, -120, 0.05),
        (30, 6, 200, 0.01),
        (300, 60, 2000, 0.01),
    ):
        measurer.apply(sine(volts, mains_hz), sine(amps, mains_hz), return_a)
        readings = readings_over(bench, measurer, 600, after_ms=1200)
        assert_good(readings, share, volts, amps)
        assert all(each.return_a == pytest.approx(abs(return_a), share) for each in readings)


@pytest.mark.requirement("K3")
@pytest.mark.parametrize(("hz", "other_hz"), [(50, 60), (60, 50)])
def test_dc_harmonics_ripple_and_the_other_mains_are_rejected(bench, hz, other_hz):
    measurer = bench.measurer(hz=hz)
    others = [sine(10, each) for each in (other_hz, 2 * hz, 3 * hz, 5 * hz, 300, 360)]
    measurer.apply(mixed(sine(5, hz), traction(100, ripple=0), *others))
    assert_good(readings_over(bench, measurer, 600, after_ms=1000), 0.02, volts=5)


@pytest.mark.requirement("K4")
@both_samplers
@pytest.mark.parametrize("ripple_hz", [300, 360])
def test_a_tenth_of_an_ampere_is_read_beside_2000(bench, board, ripple_hz):
    measurer = bench.measurer(board=board, parts=Parts(coil_mismatch=0.03))
    measurer.apply(current=0.1, return_current=traction(2000, ripple_hz))
    assert_good(readings_over(bench, measurer, 1000, after_ms=1200), 0.05, amps=0.1)


@pytest.mark.requirement("K4")
@both_samplers
def test_calibration_cancels_return_current_at_the_signals_own_frequency(bench, board):
    measurer = bench.measurer(board=board, parts=Parts(coil_mismatch=0.03, tolerance=0))
    measurer.apply(current=0, return_current=sine(100, 50))
    assert readings_over(bench, measurer, 400, 800)[-1].current_a == pytest.approx(0.75, 0.05)
    measurer.apply(current=40, return_current=0)
    assert not measurer.calibrate("current", 40).outcome
    measurer.apply(current=0, return_current=sine(100, 50))
    assert readings_over(bench, measurer, 400, 800)[-1].current_a < 0.05


@pytest.mark.requirement("K3")
@pytest.mark.parametrize("bias_mv", [500, 1650, 2800])
def test_a_bias_far_from_mid_scale_reads_zero_and_spoils_no_first_reading(bench, bias_mv):
    quiet, driven = (bench.measurer(parts=Parts(bias_mv=bias_mv)) for _ in range(2))
    driven.apply(10)
    quiet_log = quiet.listen()
    readings = readings_over(bench, driven, 1600)
    assert_right_or_flagged(readings, 0.01, 10)
    assert_good(readings[-3:], 0.01, volts=10)
    assert {(each.voltage_v, each.current_a) for each in quiet_log.readings} == {(0, 0)}
    assert_good(quiet_log.readings[-3:], 0, volts=0, amps=0)


@pytest.mark.requirement("K3")
def test_a_step_at_any_moment_is_right_or_flagged_and_nothing_stays_high(bench):
    measurer = bench.measurer()
    before = 0
    for volts in (200, 10, 0.5, 10, 11, 200, 180, 9, 0.45, 0.4, 250, 0.1):
        measurer.apply(volts)
        # Not a whole number of windows, so that the steps fall all over them.
        first, *later = readings_over(bench, measurer, 1417)
        assert_right_or_flagged([first], 0.03, before, volts)
        assert_right_or_flagged(later, 0.03, volts)
        assert_good(later[-2:], 0.03, volts=volts)
        before = volts


@pytest.mark.requirement("K3")
def test_a_step_of_level_and_phase_is_right_or_flagged(bench):
    """Late in a window, and at one angle, it leaves every half of the window its old level."""
    measurer = bench.measurer()
    measurer.apply(155)
    log = measurer.listen()
    window_end_ms = round(log.time_ms(readings_over(bench, measurer, 1500)[-1])) + 200
    for angle_deg in range(80, 120, 4):
        window_end_ms += 400
        bench.run(ms=window_end_ms - 45 - bench.now_ms)
        measurer.apply(rect(300, radians(angle_deg)))
        bench.run(ms=45)
        measurer.apply(155)
    assert_right_or_flagged(log.readings, 0.03, 155, 300)


@pytest.mark.requirement("K3")
def test_a_reboot_after_the_level_fell_leaves_nothing_high(bench):
    measurer = bench.measurer()
    measurer.apply(100)
    bench.run(ms=1000)
    measurer.apply(5)
    bench.run(ms=90)
    measurer.board.reset()
    readings = readings_over(bench, measurer, 1400, after_ms=100)
    assert max(each.voltage_v for each in readings) < 5.5
    assert_good(readings[-3:], 0.01, volts=5)


@pytest.mark.requirement("K3")
@both_samplers
def test_clipping_is_never_a_plain_number(bench, board):
    measurer = bench.measurer(board=board)
    measurer.apply(420, 90, -2600)
    for each in readings_over(bench, measurer, 1000):
        assert each.voltage_flaws & each.current_flaws & each.return_flaws & Flaw.CLIPPED


@pytest.mark.requirement("K3")
def test_a_signal_lost_under_interference_is_flagged(bench):
    measurer = bench.measurer()
    measurer.apply(mixed(sine(0.2, 50), sine(200, 150)))
    assert all(Flaw.SWAMPED in each.voltage_flaws for each in readings_over(bench, measurer, 1000))


@pytest.mark.requirement("K1")
@both_samplers
def test_a_long_stall_is_flagged_and_keeps_the_clock(bench, board):
    measurer = bench.measurer(board=board)
    measurer.apply(10, 1)
    log = measurer.listen()
    bench.run(ms=1000)
    measurer.board.hang(ms=1130)
    readings = readings_over(bench, measurer, 2600)
    assert_right_or_flagged(readings, 0.01, 10)
    assert Flaw.SAMPLES_LOST in readings[1].voltage_flaws
    assert_good(readings[-2:], 0.01, volts=10, amps=1)
    assert bench.now_ms - log.time_ms(readings[-1]) < 300
    assert measurer.status().lost_samples > 0


@pytest.mark.requirement("K1")
@both_samplers
def test_short_pauses_cost_nothing(bench, board):
    measurer = bench.measurer(board=board)
    measurer.apply(40, 8)
    log = measurer.listen()
    bench.run(ms=1000)
    for _ in range(20):
        measurer.board.hang(ms=3)
        bench.run(ms=61)
    assert_good(log.since(1000), 0.01, volts=40, amps=8)
    status = measurer.status()
    assert (status.sample_rate_hz < 1190) == (status.lost_samples > 0) == (board == ESP32)


@pytest.mark.requirement("K1")
def test_a_pause_between_the_clock_and_the_ring_puts_no_input_out_of_step(bench, tmp_path):
    """A hang would have to fall within microseconds, so the pause is put into the firmware."""
    path, paused = "measurer/dma_sampler.py", "_PAUSES and sleep_ms(_PAUSES.pop()) or "
    firmware = altered_firmware(
        tmp_path,
        (path, "self._ring.position()", f"{paused}self._ring.position()"),
        (path, "_SLOTS = ", "_PAUSES = [233] + 100 * [0]\n_SLOTS = "),
        application="measurer",
    )
    measurer = bench.measurer(firmware=firmware)
    measurer.apply(10, 1)
    assert_good(readings_over(bench, measurer, 600, after_ms=2000), 0.01, volts=10, amps=1)


def test_one_seed_gives_the_same_readings():
    def readings(seed):
        with Bench(seed) as bench:
            measurer = bench.measurer()
            measurer.apply(0.2, 0.2, 300)
            return [each[2:] for each in readings_over(bench, measurer, 1000)]

    assert readings(3) == readings(3) != readings(4)
