"""Faults and events that must not release the brake, each judged on the plant."""

import pytest

from railbench_hil.atc.scene import LONGEST_SLIDE_S, ORDINARY_SLIDE_S
from railbench_hil.atc.trace import Trace
from railbench_hil.invariants.atc import unbraked_overspeed
from railbench_protocol.atc import AtcSetWheel, AtcStatus, WheelResult

NONE, SERVICE, EMERGENCY = "none", "service", "emergency"


def brakes_since(unit, since_s):
    before = [wires.brake for at_s, wires in unit.history if at_s <= since_s]
    return {before[-1], *(wires.brake for at_s, wires in unit.history if at_s > since_s)}


def show(bench, unit, *aspects, ms=1500):
    for unit.scene.aspect in aspects:
        bench.run(ms=ms)


def press(bench, unit):
    unit.scene.press()
    bench.run(ms=600)


def dip(bench, unit, ms=20):
    unit.power_off()
    bench.run(ms=ms)
    unit.power_on()


@pytest.mark.requirement("A8")
@pytest.mark.parametrize("share", [0, 0.5, 0.9])
@pytest.mark.parametrize(("speed_kmh", "brake"), [(72, SERVICE), (165, EMERGENCY)])
def test_the_longest_slides_release_no_brake(bench, running, share, speed_kmh, brake):
    unit = running(speed_kmh, "70")
    for _ in range(3):
        unit.slide(share, LONGEST_SLIDE_S)
        bench.run(ms=1000 * LONGEST_SLIDE_S + 600)
    bench.run(ms=4000)
    assert (brakes_since(unit, 2), unit.indicator().cut_out) == ({brake}, ())


@pytest.mark.requirement("A8")
def test_a_step_to_a_stand_is_followed_no_faster_than_a_train_slows(bench, running):
    unit = running(65, "03")
    unit.scene.speed_kmh, unit.scene.aspect = 0, "70"
    bench.run(ms=11_000)
    assert (unit.brake, unit.history[-1][0]) == (NONE, pytest.approx(2.2 + 60 / 6 + 0.2, abs=0.2))


@pytest.mark.requirement("A8")
@pytest.mark.parametrize("axles", [(1,), (3,), (1, 2), (2, 3)])
def test_an_ordinary_slide_of_some_axles_cuts_nothing_out(bench, running, axles):
    unit = running(112, "110")
    unit.slide(0, ORDINARY_SLIDE_S, axles)
    bench.run(ms=unit.scene.ramp(100, 2) + 1000)
    assert (unit.brake, unit.indicator().cut_out, unbraked_overspeed(unit)) == (NONE, (), [])


@pytest.mark.requirement("A2", "A8")
def test_locked_wheels_and_a_restart_are_no_standstill_for_setting_the_wheel(bench, running):
    unit = running(100, "110")
    unit.slide(0, 1, [1])
    unit.channels[2].board.reset()
    bench.run(ms=150)
    unit.channels[2].send(AtcSetWheel(1, 830))
    bench.run(ms=500)
    unit.channels[1].send(AtcSetWheel(1, 830))
    bench.run(ms=200)
    told = [it for each in (1, 2) for it in unit.channels[each].received()]
    assert [it.result for it in told if isinstance(it, AtcStatus)] == 2 * [WheelResult.MOVING]


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("channel", [1, 2, 3])
def test_a_channel_that_reads_no_speed_under_the_limit_is_cut_out_in_time(bench, running, channel):
    unit = running(200, "210")
    unit.fail("stuck-released", channel)
    bench.run(ms=3500)
    assert (unit.indicator().cut_out, brakes_since(unit, 2)) == ((channel,), {NONE})


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("relay", ["service", "emergency", "against 3", "band 160"])
def test_a_welded_contact_is_found_once_its_relay_should_drop(bench, running, relay):
    unit = running(112, "160")
    unit.channels[2].welded.add(relay)
    unit.circuit.update()
    show(bench, unit, "02", ms=2500)
    assert (unit.indicator().cut_out, unit.brake) == ((2,), EMERGENCY)


@pytest.mark.requirement("A14", "A15")
@pytest.mark.parametrize(("aspect", "relay"), [("110", "service"), ("03", "emergency")])
def test_a_weld_and_then_a_dead_channel_leave_a_brake(bench, running, aspect, relay):
    unit = running(112, "160")
    unit.channels[2].welded.add(relay)
    unit.fail("dead", 1)
    bench.run(ms=1500)
    assert unit.brake == NONE
    show(bench, unit, aspect, ms=3000)
    assert (unbraked_overspeed(unit), unit.brake, unit.indicator().brake) == ([], *2 * [EMERGENCY])


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("fault", ["stuck-released", "reads-low", "pins-high", "contacts-welded"])
def test_the_brake_stays_on_as_the_last_main_channel_fails(bench, running, fault):
    unit = running(180, "160")
    unit.fail("dead", 1)
    bench.run(ms=1500)
    unit.fail(fault, 2)
    bench.run(ms=3500)
    assert (brakes_since(unit, 3.5), unit.indicator().cut_out) == ({SERVICE, EMERGENCY}, (1, 2, 3))


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("restarted", [(1, 2), (1, 3), (2, 3)])
def test_a_cut_out_stands_while_any_channel_remembers_it(bench, running, restarted):
    unit = running(180, "160")
    for channel in (1, 3):
        unit.fail("reads-low", channel)
        bench.run(ms=3200)
    for channel in restarted:
        unit.channels[channel].board.reset()
    bench.run(ms=5000)
    assert (brakes_since(unit, 8.4), unit.indicator().cut_out) == ({EMERGENCY}, (1, 2, 3))


@pytest.mark.requirement("A11")
@pytest.mark.parametrize(
    ("fault", "cause"), [("carrier-wire", "no carrier"), ("p-wire", "unproved")]
)
def test_a_line_that_is_open_to_all_three_brakes_and_no_press_helps(bench, running, fault, cause):
    unit = running(25, "70")
    unit.fail(fault)
    show(bench, unit, "70", "03", "30")
    press(bench, unit)
    assert (brakes_since(unit, 3.2), cause in unit.indicator().causes) == ({EMERGENCY}, True)


@pytest.mark.requirement("A5", "A7")
@pytest.mark.parametrize("noise_hz", [2, 5, 10, 20, 100, 600])
@pytest.mark.parametrize("gaps_hz", [0, 2])
def test_a_new_03_is_known_through_noise_and_gaps(bench, running, noise_hz, gaps_hz):
    unit = running(25, "70")
    unit.feed.noise_hz, unit.feed.gaps_hz, unit.scene.aspect = noise_hz, gaps_hz, "03"
    for _ in range(5):
        press(bench, unit)
    assert (unbraked_overspeed(unit), unit.indicator().aspect) == ([], "03")


@pytest.mark.requirement("A5", "A7")
def test_a_carrier_that_is_never_whole_is_03(bench):
    rows = [(0, 25, "70", 0)]
    for start_s in (2 + 0.7 * each for each in range(5)):
        rows += [(start_s, 25, "03", 0), (start_s + 0.55, 25, "02", 0)]
    unit = bench.atc(Trace.of(rows))
    bench.run(ms=5500)
    assert brakes_since(unit, 3) == {EMERGENCY}


@pytest.mark.requirement("A5")
@pytest.mark.parametrize(
    ("turns", "aspect"),
    [(("30", 0.17, 0.35), "30"), ((26.0, 0.5, 0.35), "02"), (("160", 0.21, 0.9), "160")],
)
def test_of_two_codes_by_turns_the_lower_stands(bench, running, turns, aspect):
    unit = running(180, "210")
    unit.scene.turns = turns
    bench.run(ms=8000)
    assert (NONE in brakes_since(unit, 4), unit.indicator().aspect) == (False, aspect)


@pytest.mark.requirement("A8", "A11")
@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.parametrize("off_ms", [20, 60_000])
def test_a_latch_outlasts_power_cuts_until_the_train_stops(bench, running, board, off_ms):
    unit = running(15, "03", board=board)
    show(bench, unit, "210")
    for _ in range(2):
        dip(bench, unit, off_ms)
        bench.run(ms=4000)
    assert (brakes_since(unit, 2), unit.indicator().causes) == ({EMERGENCY}, ("remembered",))
    bench.run(ms=unit.scene.ramp(0))
    unit.scene.speed_kmh = 150
    dip(bench, unit)
    bench.run(ms=1500)
    assert unit.brake == NONE


@pytest.mark.requirement("A8")
@pytest.mark.emulated("reads the boards' files")
def test_keeping_a_latch_writes_no_flash(bench, running):
    unit = running(150, "210")
    before = [each.board.files() for each in unit.channels.values()]
    show(bench, unit, "03", "210")
    assert (unit.brake, [it.board.files() for it in unit.channels.values()]) == (EMERGENCY, before)


@pytest.mark.requirement("A1", "A11")
def test_a_roll_back_outlasts_a_power_cut_until_a_press(bench, running):
    unit = running(-2, "70")
    bench.run(ms=unit.scene.ramp(0))
    dip(bench, unit)
    bench.run(ms=4000)
    assert brakes_since(unit, 2) == {EMERGENCY}
    press(bench, unit)
    assert unit.brake == NONE


@pytest.mark.requirement("A7", "A11")
@pytest.mark.parametrize("aspect", ["30", "01"])
def test_a_hold_outlasts_a_power_cut_and_30_is_then_taken_for_01(bench, running, aspect):
    unit = running(40, aspect)
    show(bench, unit, "30")
    dip(bench, unit)
    bench.run(ms=unit.scene.ramp(25) + 1000)
    assert (NONE in brakes_since(unit, 2), unit.indicator().aspect) == (False, "01")


@pytest.mark.requirement("A11", "A8")
@pytest.mark.parametrize("aspect", ["110", "70"])
def test_a_power_cut_in_a_slide_releases_no_brake(bench, running, aspect):
    unit = running(115 if aspect == "110" else 165, aspect)
    unit.slide(0, LONGEST_SLIDE_S)
    bench.run(ms=400)
    dip(bench, unit)
    show(bench, unit, "110", ms=5000)
    assert unbraked_overspeed(unit) == []


@pytest.mark.requirement("A8", "A11")
@pytest.mark.parametrize("slide_first", [True, False])
def test_a_restart_takes_no_locked_wheel_for_a_stop(bench, running, slide_first):
    unit = running(150, "160")
    unit.scene.aspect = "70"
    if slide_first:
        unit.slide(0, LONGEST_SLIDE_S)
        bench.run(ms=300)
    dip(bench, unit)
    if not slide_first:
        unit.slide(0, LONGEST_SLIDE_S)
    bench.run(ms=6000)
    assert (unbraked_overspeed(unit), unit.brake) == ([], SERVICE)


@pytest.mark.requirement("A7")
def test_a_press_after_a_restart_confirms_nothing_while_a_wheel_may_slide(bench, running):
    unit = running(100, "110")
    show(bench, unit, "30", ms=2000)
    unit.slide(0, LONGEST_SLIDE_S)
    bench.run(ms=400)
    dip(bench, unit)
    bench.run(ms=900)
    press(bench, unit)
    bench.run(ms=4000)
    assert (unbraked_overspeed(unit), NONE in brakes_since(unit, 4)) == ([], False)


@pytest.mark.requirement("A5")
@pytest.mark.parametrize(
    ("steady_s", "code_s"), [(0.3, 0.45), (0.38, 0.47), (0.5, 0.2), (0.53, 0.47)]
)
def test_a_steady_carrier_by_turns_with_a_code_is_03(bench, running, steady_s, code_s):
    unit = running(200, "210")
    unit.scene.turns = ("03", steady_s, code_s)
    bench.run(ms=6000)
    assert (unbraked_overspeed(unit), unit.indicator().aspect) == ([], "03")


@pytest.mark.requirement("A5")
@pytest.mark.parametrize(("steady_s", "code_s"), [(0.3, 0.45), (0.42, 0.24), (0.6, 0.47)])
def test_turns_of_steady_carrier_count_from_the_first_after_a_gap(bench, running, steady_s, code_s):
    unit = running(140, "160")
    show(bench, unit, "02", ms=400)
    unit.scene.turns = ("03", steady_s, code_s)
    show(bench, unit, "30", ms=3000)
    assert (unbraked_overspeed(unit), unit.brake) == ([], "emergency")


@pytest.mark.requirement("A5")
def test_one_short_turn_of_steady_carrier_changes_nothing(bench, running):
    unit = running(200, "210")
    unit.scene.turns = ("03", 0.3, 2)
    bench.run(ms=4600)
    assert brakes_since(unit, 2) == {NONE}


@pytest.mark.requirement("A14")
def test_a_unit_that_has_not_run_has_no_hazard(bench):
    assert unbraked_overspeed(bench.atc()) == []
