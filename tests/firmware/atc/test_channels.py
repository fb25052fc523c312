"""Sync, two out of three, and the cut-outs."""

import pytest

from railbench_hil.atc.faults import single_faults
from railbench_hil.benchmarks.atc import healthy_leg, overhear, worst_stop
from railbench_protocol.atc import Vote

# No comparison shows these, so the channel stays in service.
UNVOTED = {"sync-stuck-on", "sync-stuck-off", "button-stuck"}


@pytest.mark.requirement("A14")
@pytest.mark.parametrize(("fault", "channel"), single_faults())
def test_after_one_fault_the_train_runs_on_and_is_still_braked(play, fault, channel):
    speeds_kmh = {0: 104, 4.5: 104, 6: 111, 6.5: 111, 7.5: 111, 9: 104}
    rows = [(at_s, kmh, "110") for at_s, kmh in speeds_kmh.items()]
    rows += [(9.5, 104, "03"), (10.5, 104, "03")]
    samples = play(*rows, faults=[f"{fault}:{channel}@1"], wheel_mm=830)
    brakes = [samples[at_s].wires.brake for at_s in (4.5, 6.5, 7.5, 9.5, 10.5)]
    assert brakes == ["none", "service", "service", "none", "emergency"]
    assert samples[10.5].indicator.cut_out == (() if fault in UNVOTED else (channel,))


@pytest.mark.requirement("A13")
@pytest.mark.parametrize("fault", ["stuck-braking:1", "sync-stuck-on:2"])
@pytest.mark.parametrize("share", [0.93, 0.9615, 0.99])
def test_a_failed_channels_sync_gets_no_healthy_one_outvoted(play, fault, share):
    rows = [(0, 160 * share, "160"), (5, 160 * share, "160"), (7, 148.8, "160"), (8, 148.8, "160")]
    last = play(*rows, faults=[f"{fault}@1.5"])[8]
    failed = () if "sync" in fault else (int(fault[-1]),)
    assert (last.wires.brake, last.indicator.cut_out) == ("none", failed)


@pytest.mark.requirement("A13")
def test_sync_makes_slightly_different_channels_brake_together(bench, running):
    unit = running(159, "160", wheel_mm=880, settings_mm={1: 890, 2: 860, 3: 850})
    bench.run(ms=3000)
    assert [state.vote for state in unit.states().values()] == 3 * [Vote.OVER]
    assert unit.indicator().cut_out == ()


@pytest.mark.requirement("A13")
def test_a_cut_out_channels_sync_is_ignored(bench, running):
    unit = running(100, "160")
    unit.fail("dead", 1)
    unit.fail("sync-stuck-on", 1)
    bench.run(ms=1000)
    unit.scene.speed_kmh = 159
    bench.run(ms=2000)
    assert (unit.brake, unit.indicator().cut_out) == ("none", (1,))


@pytest.mark.requirement("A14")
def test_a_short_disagreement_cuts_nothing_out(bench, running):
    unit = running(100, "110")
    states = overhear(unit, 2)
    unit.feed.sensors[2].gain = 1.2
    bench.run(ms=400)
    unit.feed.sensors[2].gain = 1
    bench.run(ms=5000)
    assert Vote.OVER in {state.vote for _, state in states}
    assert (unit.brake, unit.indicator().cut_out) == ("none", ())


@pytest.mark.requirement("A14")
@pytest.mark.parametrize(("first", "second"), [(1, 2), (3, 1), (2, 3)])
@pytest.mark.parametrize("fault", ["stuck-released", "stuck-braking", "dead"])
def test_a_disagreement_of_the_last_two_cuts_the_unit_out(play, first, second, fault):
    speeds_kmh = (100, 100, 100, 100, 100, 105, 110, 115, 115)
    rows = [(at_s, kmh, "110") for at_s, kmh in enumerate(speeds_kmh)]
    samples = play(*rows, faults=[f"dead:{first}@1", f"{fault}:{second}@3"])
    assert (samples[3].wires.brake, samples[3].indicator.cut_out) == ("none", (first,))
    assert (samples[8].wires.brake, samples[8].indicator.cut_out) == ("emergency", (1, 2, 3))


@pytest.mark.requirement("A12")
def test_the_third_trips_the_brake_even_if_the_last_main_channel_cannot(bench, running):
    unit = running(100, "110")
    unit.fail("dead", 1)
    bench.run(ms=1000)
    unit.fail("contacts-welded", 2)
    unit.fail("dead", 2)
    bench.run(ms=1000)
    assert unit.brake == "emergency"


@pytest.mark.requirement("A12")
@pytest.mark.parametrize("fault", ["dead", "stuck-braking", "generator-wire"])
def test_the_third_drives_no_brake_and_sends_no_sync(bench, running, fault):
    unit = running(100, "110")
    unit.fail(fault, 3)
    bench.run(ms=2000)
    assert (unit.brake, unit.history[-1][0] < 1, unit.indicator().cut_out) == ("none", True, (3,))
    third = unit.channels[3]
    assert [third.board.pin(gpio).edges for gpio in third.pins.sync] == [[], []]


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("lost", [(1, 2), (1, 3), (2, 3)])
def test_two_generators_lost_together_brake(bench, running, lost):
    unit = running(100, "110")
    for channel in lost:
        unit.fail("generator-wire", channel)
    bench.run(ms=3000)
    assert (unit.brake, unit.indicator().cut_out) == ("emergency", ())


@pytest.mark.requirement("A11")
def test_hung_boards_cannot_hold_the_brake_off(bench, running):
    unit = running(100, "110")
    for channel in unit.channels:
        unit.fail("hung", channel)
    bench.run(ms=75)
    assert unit.brake == "emergency"


@pytest.mark.requirement("A14")
def test_a_channel_that_restarts_stays_cut_out(bench, running):
    unit = running(100, "110")
    unit.fail("hung", 2)
    bench.run(ms=4000)
    assert [cause for _, cause in unit.channels[2].board.boots] == ["power", "watchdog"]
    assert (unit.states()[2].cut_out, unit.brake) == (0b010, "none")


def test_noise_on_a_link_and_on_the_console_changes_nothing(bench, running):
    unit = running(100, "110")
    for step in range(20):
        noise = bytes((step * 37 + each * 11) % 256 for each in range(120))
        unit.channels[1].board.uart(0).write(noise)
        unit.channels[1].board.usb.write(noise)
        bench.run(ms=100)
    assert (unit.brake, unit.history[-1][0] < 1, unit.indicator().cut_out) == ("none", True, ())


@pytest.mark.requirement("A14")
def test_healthy_running_cuts_nothing_out():
    assert healthy_leg(seed=7, duration_s=80) == ()


@pytest.mark.requirement("A16")
@pytest.mark.parametrize(("fault", "channel"), [("stuck-released", 1)])
def test_service_rates_stop_a_train_within_the_30_block(fault, channel):
    journey = worst_stop(fault, channel)
    assert journey.ending == "stopped"
    assert 0 < journey.margin_m < 3000
