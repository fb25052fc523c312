"""The speed, its bands, and rolling back."""

import pytest

from railbench_hil.benchmarks.atc import threshold_errors
from railbench_protocol.atc import AtcRequest, AtcSetWheel, AtcStatus, WheelResult


def ask(bench, channel, request):
    channel.send(request)
    bench.run(ms=200)
    (status,) = (each for each in channel.received() if isinstance(each, AtcStatus))
    return status


@pytest.mark.requirement("A3", "A4")
@pytest.mark.parametrize(("wheel_mm", "excitation"), [(830, 1.01), (910, 0.99)])
def test_every_threshold_holds_within_half_a_percent(wheel_mm, excitation):
    errors = list(threshold_errors(wheel_mm, excitation))
    assert len(errors) == 17
    assert max(abs(error) for _, error in errors) < 0.005


@pytest.mark.requirement("A9")
@pytest.mark.requirement("A10")
def test_rates_and_spotting_follow_the_speed_on_the_wires_and_in_the_status(bench, running):
    unit = running(0, "30")
    table = [(70, 1, 2.5, 3.58), (71, 2, 2.5, 3.58), (109, 2, 2.5, 3.58), (110, 3, 1.84, 2.64)]
    for column, aspect in enumerate(("30", "03")):
        unit.scene.aspect = aspect
        bench.run(ms=unit.scene.ramp(0) + 1000)
        for unit.scene.speed_kmh, spotting, *rates in [*table, (159, 3, 1.84, 2.64)]:
            bench.run(ms=400)
            status = ask(bench, unit.channels[2], AtcRequest(1))
            assert (unit.wires.spotting, unit.wires.decel_kmh_s) == (spotting, rates[column])
            assert (status.spotting, status.decel_m_h_s / 1000) == (spotting, rates[column])


@pytest.mark.requirement("A9")
def test_exactly_160_has_the_rates_of_160_and_above(play):
    samples = play((0, 170, "160"), (2, 160, "160"), (3, 160, "03"), (4, 160, "03"))
    assert [samples[at_s].wires.decel_kmh_s for at_s in (3, 4)] == [1.4, 2.0]


@pytest.mark.requirement("A4")
@pytest.mark.parametrize("reference", ["up_m_h", "down_m_h"])
def test_a_failed_comparator_is_found_and_its_channel_cut_out(bench, running, reference):
    unit = running(100, "110")
    unit.channels[1].board.upset(f"atc.loop:running.core.bracket.{reference}", bit=19)
    bench.run(ms=1000)
    assert (unit.brake, unit.indicator().cut_out) == ("none", (1,))
    assert ask(bench, unit.channels[1], AtcRequest(1)).decel_m_h_s > 0


@pytest.mark.requirement("A1")
@pytest.mark.parametrize("speed_kmh", [0, 200])
@pytest.mark.parametrize(
    ("fault", "cause"), [("generator-wire", "no pulses"), ("excitation-lost", "no excitation")]
)
def test_no_usable_pulses_on_any_channel_brakes(bench, running, speed_kmh, fault, cause):
    unit = running(speed_kmh, "210")
    unit.fail(fault)
    bench.run(ms=450)
    assert unit.brake == "emergency"
    bench.run(ms=2000)
    assert (unit.indicator().causes, unit.indicator().cut_out) == ((cause,), ())
    assert unit.wires.decel_kmh_s == 3.58


@pytest.mark.requirement("A1")
def test_a_creep_backward_brakes_only_while_it_lasts(brakes):
    rows = [(0, 0, "70"), (2, 0, "70"), (3, -1, "70"), (9, -1, "70"), (10, 0, "70"), (11, 0, "70")]
    assert brakes(*rows) == ["none", "emergency", "emergency", "none", "none"]


@pytest.mark.requirement("A1")
def test_rolling_back_latches_until_a_press_at_rest(brakes):
    rows = [(0, 0, "70"), (2, 0, "70"), (3, -1.1, "70"), (4, 0, "70"), (6, 8, "70", 1)]
    rows += [(7, 8, "70"), (9, 0, "70"), (10, 0, "70", 1), (11, 0, "70")]
    assert brakes(*rows) == ["none", *6 * ["emergency"], "none"]


@pytest.mark.requirement("A1")
@pytest.mark.parametrize("rate_kmh_s", [0.5, 5])
def test_the_fold_through_zero_never_passes_for_running_forward(play, rate_kmh_s):
    # At -19.6 km/h the generator gives 60 Hz again, as at rest.
    speeds_kmh = [*range(-2, -20, -1), -19.6, -19.6, -19.6, -30]
    rows = [(2 + step / rate_kmh_s, kmh, "70", step % 2) for step, kmh in enumerate(speeds_kmh, 2)]
    samples = list(play((0, 0, "70"), (2, 0, "70"), *rows).values())[2:]
    assert {(each.wires.brake, each.indicator.cut_out) for each in samples} == {("emergency", ())}


@pytest.mark.requirement("A1")
def test_five_kmh_a_second_down_to_a_stop_is_ordinary_running(play):
    rows = [(0, 0, "210"), (1, 0, "210"), (41, 200, "210"), (81, 0, "210"), (81.1, 0, "210")]
    samples = list(play(*rows, (83, 0, "210")).values())[1:]
    assert {(each.wires.brake, each.indicator.cut_out) for each in samples} == {("none", ())}


@pytest.mark.requirement("A2")
def test_the_wheel_is_set_at_rest_only_and_outlasts_the_power(bench, running):
    unit = running(0, "210", wheel_mm=830, settings_mm=dict.fromkeys((1, 2, 3), 910))
    first = unit.channels[1]
    for wheel_mm in (0, 820, 835, 920):
        assert ask(bench, first, AtcSetWheel(1, wheel_mm)).result == WheelResult.BAD_DIAMETER
    for channel in unit.channels.values():
        assert ask(bench, channel, AtcSetWheel(2, 830)).result == WheelResult.SET
    assert unit.indicator().cut_out == ()
    for channel in unit.channels.values():
        channel.board.power_off()
        channel.board.power_on()
    unit.scene.speed_kmh = 100
    bench.run(ms=1500)
    assert unit.indicator().speed_kmh == pytest.approx(100, abs=0.1)
    refused = ask(bench, first, AtcSetWheel(3, 910))
    assert (refused.result, refused.wheel_mm) == (WheelResult.MOVING, 830)
