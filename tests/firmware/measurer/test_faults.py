"""Faults of the front end, which the pilot tone finds."""

import pytest

from railbench_hil.core.errors import BenchError
from railbench_hil.invariants.measurer import wrong_readings
from railbench_hil.measurer import Parts
from railbench_protocol.measurer import Flaw
from tests.support.firmware.readings import ESP32, assert_good, both_samplers, readings_over

pytestmark = pytest.mark.requirement("K3")


def faulty_inputs(reading):
    flaws = reading.voltage_flaws, reading.current_flaws, reading.return_flaws
    return "".join(name for name, each in zip("VIR", flaws, strict=True) if Flaw.FAULT in each)


@both_samplers
def test_a_fault_flags_its_own_input_until_it_is_mended(bench, board):
    measurer = bench.measurer(board=board)
    measurer.apply(25, 20, 400)
    for item, mode, inputs in (
        ("V_GAIN0", "open", "V"),
        ("fuse 2", "open", "V"),
        ("B_COIL", "open", "I"),
        ("COIL_B", "open", "I"),
        ("A gain 3", "shorted", "I"),
        ("CLAMP", "between", "R"),
        ("SWITCH", "low", "VR"),
        ("pilot divider", "open", "VIR"),
    ):
        assert_good(readings_over(bench, measurer, 400, after_ms=1000), 0.01, 25, 20)
        measurer.fail(item, mode)
        readings = readings_over(bench, measurer, 400, after_ms=800)
        assert {faulty_inputs(each) for each in readings} == {inputs}, (item, mode)
        measurer.mend()
    assert wrong_readings(measurer) == []


def test_the_last_burst_of_a_fault_that_has_passed_is_still_flagged(bench):
    measurer = bench.measurer(smet=True)
    measurer.apply(100)
    measurer.listen()
    for _ in range(8):
        bench.run(ms=1030)
        measurer.fail("V gain 1", "shorted")
        bench.run(ms=800)
        measurer.mend()
    assert wrong_readings(measurer) == []


def test_coils_that_saturate_leave_an_esp32s_voltage_alone(bench):
    measurer = bench.measurer(board=ESP32, hz=60, smet=True)
    measurer.apply(146, 8.6)
    measurer.fail("I_GAIN1", "high")
    assert_good(readings_over(bench, measurer, 4000, after_ms=1000), 0.015, volts=146)


def test_a_gain_that_sticks_high_is_not_taken_for_a_level_above_the_range(bench):
    """The analyser believes a value whose only flag is `clipped`."""
    measurer = bench.measurer()
    measurer.apply(450)
    assert readings_over(bench, measurer, 1000)[-1].voltage_flaws == Flaw.CLIPPED
    measurer.apply(100)
    measurer.fail("V_GAIN0", "high")
    assert readings_over(bench, measurer, 1000)[-1].voltage_flaws == Flaw.CLIPPED | Flaw.FAULT


@both_samplers
@pytest.mark.parametrize("gain_error", [-0.04, 0.04])
def test_a_poor_specimen_under_full_ripple_is_never_called_faulty(bench, board, gain_error):
    parts = Parts(gain_error=gain_error, coil_mismatch=0.03, tolerance=0.002)
    measurer = bench.measurer(board=board, hz=60, parts=parts)
    for volts, amps, return_a in ((0.1, 0.1, 0), (5, 0.5, 100), (30, 1, 2000), (280, 55, 1900)):
        measurer.apply(volts, amps, return_a, off_hz=0.5)
        assert not any(map(faulty_inputs, readings_over(bench, measurer, 800, after_ms=600)))


def test_a_fault_that_the_circuit_cannot_have_is_refused(bench):
    measurer = bench.measurer()
    with pytest.raises(BenchError, match="Its modes are open, low, high"):
        measurer.fail("SWITCH", "between")
    with pytest.raises(BenchError, match="no such item"):
        measurer.fail("3V3", "lost")
