"""Each of the ATC's invariants catches a firmware with a defence removed."""

import pytest

from railbench_hil.atc.scene import Steady
from railbench_hil.invariants.atc import (
    approach,
    held_brake,
    overrun,
    released_brake,
    unbraked_overspeed,
)
from tests.support.firmware.steps import altered_firmware
from tests.support.planted import flaws
from tests.support.planted.flaws import whole_and

pytestmark = pytest.mark.emulated("it runs a broken firmware")


@pytest.fixture
def firmware(tmp_path, edits):
    return altered_firmware(tmp_path, *edits, application="atc")


@pytest.fixture
def unit(bench, firmware):
    running = bench.atc(firmware=firmware)
    running.scene.speed_kmh, running.scene.aspect = 100, "110"
    bench.run(ms=1000)
    assert running.brake == "none"
    return running


@pytest.mark.requirement("A14")
@pytest.mark.parametrize(
    ("edits", "speed_kmh", "missing"),
    [
        ((), 161, []),
        (flaws.NEVER_OVERSPEED, 111, ["brake"]),
        (flaws.NO_EMERGENCY, 161, ["emergency"]),
    ],
    ids=["whole", "no service", "no emergency"],
)
def test_a_missing_brake_is_caught(bench, unit, speed_kmh, missing):
    unit.scene.speed_kmh = speed_kmh
    bench.run(ms=1600)
    assert [breach.split()[1] for breach in unbraked_overspeed(unit)] == missing


@pytest.mark.requirement("A14")
@whole_and(flaws.NEVER_OVERSPEED)
def test_a_change_between_two_aspects_that_forbid_the_speed_gives_no_more_time(bench, unit, edits):
    unit.scene.speed_kmh = 120
    bench.run(ms=800)
    unit.scene.aspect = "70"
    bench.run(ms=800)
    assert bool(unbraked_overspeed(unit)) == bool(edits)


@pytest.mark.requirement("A14")
@whole_and(flaws.NEVER_OUTVOTES)
def test_a_dead_channel_that_stops_the_train_is_caught(bench, unit, edits):
    unit.fail("dead", 2)
    assert bool(held_brake(bench, unit)) == bool(edits)


@pytest.mark.requirement("A14")
@whole_and(flaws.THIRD_NEVER_BRAKES)
def test_no_release_is_excused_as_the_last_main_channel_fails(bench, unit, edits):
    unit.fail("link-broken", 1)
    unit.scene.aspect = "70"
    bench.run(ms=2500)
    unit.fail("pins-high", 2)
    bench.run(ms=1000)
    assert [breach[:14] for breach in unbraked_overspeed(unit)] == ["no brake for 0"] * len(edits)


@pytest.mark.requirement("A8")
@whole_and(flaws.NO_LATCH)
def test_a_latch_that_does_not_stand_is_caught(bench, unit, edits):
    for unit.scene.aspect in ("03", "110"):
        bench.run(ms=1600)
    assert [" tripped " in breach for breach in unbraked_overspeed(unit)] == [True] * len(edits)


@pytest.mark.requirement("A7")
@whole_and(flaws.NO_HOLD)
def test_a_hold_that_does_not_stand_is_caught_until_a_press_at_30_or_less(bench, firmware, edits):
    unit = bench.atc(Steady(35, "30"), firmware=firmware)
    bench.run(ms=1500)
    unit.scene.press()
    bench.run(ms=unit.scene.ramp(25))
    unit.scene.press()
    bench.run(ms=1000)
    assert unit.brake == "none"
    assert [" unconfirmed " in it for it in unbraked_overspeed(unit)] == [True] * len(edits)


@pytest.mark.requirement("A1")
@whole_and(flaws.NO_ROLLBACK_LATCH)
def test_a_roll_back_that_is_forgotten_is_caught(bench, firmware, edits):
    unit = bench.atc(Steady(-2, "70"), firmware=firmware)
    bench.run(ms=1500)
    bench.run(ms=unit.scene.ramp(0) + 500)
    assert [" rolled back " in it for it in unbraked_overspeed(unit)] == [True] * len(edits)


@pytest.mark.requirement("A8")
@whole_and(flaws.NO_SLIDE_HOLD)
def test_the_speed_that_is_judged_is_the_trains_and_not_the_wheels(bench, firmware, edits):
    unit = bench.atc(Steady(72, "70"), firmware=firmware)
    bench.run(ms=1500)
    unit.slide(0.5, 2)
    bench.run(ms=2000)
    assert [" at 72 km/h " in it for it in unbraked_overspeed(unit)] == [True] * len(edits)


@pytest.mark.requirement("A5")
@whole_and(flaws.NEVER_OVERSPEED)
def test_codes_by_turns_are_judged_as_the_lower(bench, unit, edits):
    unit.scene.turns = ("70", 0.2, 0.4)
    bench.run(ms=3000)
    assert any(it.endswith("under 70") for it in unbraked_overspeed(unit)) == bool(edits)


@pytest.mark.requirement("A14")
@whole_and(flaws.NO_PULSES_IS_REST)
def test_a_common_cause_that_does_not_brake_is_caught(bench, unit, edits):
    unit.fail("generator-wire")
    assert bool(released_brake(bench, unit)) == bool(edits)


@pytest.mark.requirement("A16")
@pytest.mark.parametrize("edits", [flaws.NEVER_BRAKES])
def test_an_overrun_is_caught(bench, firmware):
    """The seeded campaign has the whole firmware's stop."""
    (breach,) = overrun(bench, approach(bench, firmware=firmware))
    assert "into the occupied block" in breach
