"""Each of the measurer's invariants catches a firmware with a defence removed."""

import pytest

from railbench_hil.invariants.measurer import lost_readings, silence, wrong_readings
from tests.support.firmware.steps import altered_firmware
from tests.support.planted import flaws
from tests.support.planted.flaws import whole_and

pytestmark = pytest.mark.emulated("it runs a broken firmware")


@pytest.fixture
def measurer(bench, tmp_path, edits):
    built = bench.measurer(firmware=altered_firmware(tmp_path, *edits, application="measurer"))
    built.apply(100, 1, 500)
    return built


@pytest.mark.requirement("K2")
@whole_and(flaws.READS_3_PERCENT_HIGH)
def test_3_percent_is_caught_only_above_a_tenth_of_the_range(bench, measurer, edits):
    assert silence(bench, measurer) == []
    inputs = {breach.split()[1] for breach in wrong_readings(measurer)}
    assert inputs == ({"voltage"} if edits else set())


@pytest.mark.requirement("K2")
@whole_and(flaws.NO_STEP_FLAG)
def test_a_value_between_two_levels_is_caught(bench, measurer, edits):
    assert silence(bench, measurer) == []
    for volts in (70, 100, 70):
        bench.run(ms=470)
        measurer.apply(volts)
    assert bool(wrong_readings(measurer)) == bool(edits)


@pytest.mark.requirement("K2")
@pytest.mark.parametrize("edits", [flaws.FLAGS_EVERYTHING])
def test_flagging_every_reading_is_no_way_out(bench, measurer):
    assert silence(bench, measurer) != []
    assert wrong_readings(measurer) == []


@pytest.mark.requirement("K7")
@whole_and(flaws.ONE_BOOT_ID)
def test_a_hidden_power_cut_is_caught(bench, measurer, edits):
    assert silence(bench, measurer) == []
    measurer.board.reset()
    bench.run(ms=2500)
    assert bool(lost_readings(bench, measurer)) == bool(edits)


@pytest.mark.requirement("K7")
@whole_and(flaws.SMALL_BUFFER)
def test_readings_lost_in_a_short_outage_are_caught(bench, measurer, edits):
    assert silence(bench, measurer) == []
    bench.lan("A").cut()
    bench.run(ms=3000)
    bench.lan("A").mend()
    assert silence(bench, measurer) == []
    assert bool(lost_readings(bench, measurer)) == bool(edits)


@pytest.mark.requirement("K7")
@pytest.mark.parametrize("edits", [()])
def test_a_reading_that_is_repeated_missing_or_still_owed_is_caught(bench, measurer):
    """The host's collector is under test too, so these are made in its log."""
    assert silence(bench, measurer) == []
    log = measurer.listen()
    first, second, *rest = whole = list(log.readings)
    for log.readings in ([first, second, second, *rest], [first, *rest], []):
        assert lost_readings(bench, measurer) != []
    log.readings = whole
    assert lost_readings(bench, measurer) == []
    bench.lan("A").cut()
    bench.run(ms=1200)
    assert lost_readings(bench, measurer) != []
