"""Each of the ATC's invariants catches a firmware with a defence removed."""

import pytest

from railbench_hil.invariants.atc import (
    approach,
    held_brake,
    overrun,
    released_brake,
    unbraked_overspeed,
)
from tests.firmware.steps import altered_firmware
from tests.hil.campaigns import flaws
from tests.hil.campaigns.flaws import whole_and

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
@whole_and(flaws.LAST_TWO_NEVER_TRIP)
def test_a_disagreement_of_the_last_two_that_does_not_brake_is_caught(bench, unit, edits):
    unit.fail("dead", 1)
    bench.run(ms=800)
    unit.fail("stuck-released", 2)
    unit.scene.speed_kmh = 120
    bench.run(ms=2400)
    assert bool(unbraked_overspeed(unit, last_two=True)) == bool(edits)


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


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("edits", [()])
def test_only_the_last_two_may_release_the_brake_until_their_vote(bench, unit):
    unit.fail("link-broken", 1)
    unit.scene.aspect = "70"
    bench.run(ms=2500)
    unit.fail("pins-high", 2)
    bench.run(ms=1000)
    assert unbraked_overspeed(unit, last_two=True) == []
    (breach,) = unbraked_overspeed(unit)
    assert breach.startswith("no brake for 0.0")


@pytest.mark.requirement("A5", "A14")
@pytest.mark.parametrize("edits", [()])
def test_a_gap_delays_a_new_03_and_the_service_brake_stands_in(bench, unit):
    unit.scene.aspect = "03"
    bench.run(ms=400)
    unit.feed.gaps_hz = 100
    bench.run(ms=600)
    unit.feed.gaps_hz = 0
    bench.run(ms=2000)
    (shown_s, _, _), ((_, gap_ends_s),) = unit.scene.history[-1], unit.feed.gaps
    (service_s, service), (emergency_s, emergency) = unit.history[-2:]
    assert (service.brake, emergency.brake) == ("service", "emergency")
    assert service_s < shown_s + 1.2 < emergency_s < gap_ends_s + 1.2
    assert unbraked_overspeed(unit) == []
