"""Tuning and calibration."""

import pytest

from railbench.measurer import Errand
from railbench_hil.measurer import Bursts, Parts
from railbench_protocol.measurer import UNIT_TRIM, MeasurerAction, Outcome, Tuning
from tests.support.firmware.readings import assert_good, readings_over

pytestmark = pytest.mark.requirement("K2")


def test_calibration_and_tuning_outlast_a_power_cut(bench):
    parts = Parts(gain_error=0.04, coil_mismatch=0.03, return_offset_mv=10)
    measurer = bench.measurer(parts=parts)
    measurer.tune(60)
    for quantity, value in (("return", 0), ("return", 800), ("voltage", 100), ("current", 5)):
        measurer.apply(100, 5, value if quantity == "return" else 0)
        assert measurer.calibrate(quantity, value).outcome == Outcome.DONE
    measurer.board.power_off()
    measurer.board.power_on()
    measurer.apply(35, 50, 200)
    readings = readings_over(bench, measurer, 600, after_ms=1000)
    assert_good(readings, 0.01, volts=35, amps=50)
    assert (readings[-1].return_a, readings[-1].hz) == (pytest.approx(200, 0.01), 60)
    status = measurer.command(MeasurerAction.FORGET_CALIBRATION)
    assert (status.voltage_trim, status.tuning) == ((UNIT_TRIM,) * 4, Tuning.HZ_60)


def test_a_range_that_was_calibrated_itself_keeps_its_trim(bench):
    measurer = bench.measurer(parts=Parts(tolerance=0))
    for volts, told in ((100, 102), (1, 0.97)):
        measurer.apply(volts)
        status = measurer.calibrate("voltage", told)
    assert status.voltage_trim == pytest.approx((10200, 9700, 9700, 9700), abs=15)


def test_a_calibration_that_cannot_be_right_changes_nothing(bench):
    measurer = bench.measurer()
    measurer.apply(10, Bursts(3, 50), 500)
    assert measurer.calibrate("voltage", 100).outcome == Outcome.IMPLAUSIBLE
    assert measurer.calibrate("voltage", 0).outcome == Outcome.TOO_SMALL
    assert measurer.calibrate("return", 0).outcome == Outcome.IMPLAUSIBLE
    assert measurer.calibrate("current", 3).outcome == Outcome.NOT_STEADY
    assert measurer.command(MeasurerAction.TUNE, 4).outcome == Outcome.BAD_COMMAND
    assert measurer.command(99).outcome == Outcome.BAD_COMMAND
    assert "measurer.rec" not in measurer.board.files()


def test_a_command_is_obeyed_once_however_often_it_comes(bench):
    measurer, socket = bench.measurer(), bench.lan("A").socket()
    errand = Errand(measurer.spec.id, measurer.key, MeasurerAction.TUNE, Tuning.SMET)
    bench.run(ms=300)
    while not errand.result:
        if frame := errand.request(bench.now_ms):
            socket.send(command := frame, measurer)
        bench.run(ms=200)
        errand.receive(socket.received.pop().data)
    measurer.tune(60)
    socket.send(command, measurer)
    bench.run(ms=500)
    status = measurer.status()
    assert (status.commands, status.tuning) == (2, Tuning.HZ_60)


@pytest.mark.parametrize(("quantity", "told"), [("voltage", 100), ("current", 20), ("return", 800)])
def test_a_calibration_whose_source_moves_changes_nothing(bench, quantity, told):
    measurer = bench.measurer()
    measurer.apply(100, 20, 800)
    bench.run(ms=2000)
    measurer.begin_calibration(quantity, told)
    bench.run(ms=700)
    measurer.apply(95, 19, 760)
    bench.run(ms=3000)
    assert measurer.status().outcome == Outcome.NOT_STEADY
    assert "measurer.rec" not in measurer.board.files()


def test_with_no_key_nothing_is_changed_over_the_network(bench):
    measurer = bench.measurer(keyed=False, link="udp")
    measurer.apply(10)
    assert measurer.calibrate("voltage", 10.9).outcome == Outcome.NEEDS_KEY
    assert measurer.tune(60).outcome == Outcome.NEEDS_KEY
    assert measurer.command(MeasurerAction.FORGET_CALIBRATION).outcome == Outcome.NEEDS_KEY
    assert_good(readings_over(bench, measurer, 400, after_ms=2600), 0.01, volts=10)
    status = measurer.status()
    assert (status.commands, status.command_nonce, status.outcome) == (0, 0, Outcome.DONE)
    assert "measurer.rec" not in measurer.board.files()


def test_with_no_key_it_is_changed_over_usb(bench):
    measurer = bench.measurer(keyed=False, link="serial")
    assert measurer.tune(60).tuning == Tuning.HZ_60
