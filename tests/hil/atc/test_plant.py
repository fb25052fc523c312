"""The plant by itself, against the requirements' own numbers."""

import math
from itertools import combinations, product

import numpy as np
import pytest

from railbench_hil.atc.contacts import RETURN, BrakeLoop, live_wires, read_wires, relays_of
from railbench_hil.atc.line import Line
from railbench_hil.atc.sensors import Oscillator, tooth_hz_per_kmh
from railbench_hil.atc.train import Train


def subsets(channel):
    names = [name for name in relays_of(channel) if "band" not in name]
    return [
        {(channel, name) for name in chosen}
        for count in range(len(names) + 1)
        for chosen in combinations(names, count)
    ]


@pytest.mark.requirement("A14")
@pytest.mark.parametrize("failed", [1, 2, 3])
def test_no_state_of_one_boards_relays_defeats_the_network(failed):
    mains, others = {1, 2} - {failed}, {1, 2, 3} - {failed}
    votes = {(each, f"against {failed}") for each in others}
    released = {(each, name) for each in mains for name in ("service", "emergency")}
    for own, cast in product(subsets(failed), (set(), votes)):
        assert read_wires(live_wires(own | cast)).brake == "emergency"
        assert read_wires(live_wires(own | votes | released)).brake == "none"


@pytest.mark.requirement("A14")
@pytest.mark.parametrize(("failed", "out"), [(1, 2), (2, 1)])
@pytest.mark.parametrize(("relay", "brake"), [("service cut", "service"), ("trip", "emergency")])
def test_channel_3_brakes_whatever_the_last_main_channel_does(failed, out, relay, brake):
    third = {(3, relay), (3, f"against {out}")}
    brakes = {read_wires(live_wires(own | third)).brake for own in subsets(failed)}
    assert brakes == {brake, "emergency"}


@pytest.mark.parametrize(
    ("faults", "live", "alarmed"),
    [
        ({"service": "high"}, {"emergency"}, True),
        ({RETURN: "low"}, {"emergency"}, True),
        ({"emergency": "open"}, set(), False),
        ({"service": "high", RETURN: "low"}, {"service", "emergency"}, True),
        ({"service": "low", "emergency": "low"}, {"service", "emergency"}, True),
    ],
)
def test_it_takes_two_leaks_to_feed_a_wire_and_the_monitor_finds_the_first(faults, live, alarmed):
    loop = BrakeLoop()
    loop.faults = faults
    assert (loop.carry({"emergency"}), loop.alarmed) == (live, alarmed)


@pytest.mark.requirement("A1")
def test_the_generator_follows_the_papers_formula():
    axle_rpm = 200 / 3.6 / (math.pi * 0.87) * 60
    assert 200 * tooth_hz_per_kmh(870) == pytest.approx(63 * axle_rpm / 60)


def test_edges_keep_their_phase_from_span_to_span():
    oscillator = Oscillator(np.random.default_rng(1))
    spans = [oscillator.swept(np.linspace(at, at + 1, 11), np.full(10, -90.6)) for at in range(3)]
    assert np.diff(np.concatenate(spans)) == pytest.approx(1 / 90.6)


def test_a_train_stops_where_its_delay_rate_and_slope_say():
    line = Line.model_validate({"train": {"speed_kmh": 100}, "blocks": [{"rise_permille": -12}]})
    train = Train(line)
    train.wires[:] = [(0, read_wires({"emergency"}))]
    for step in range(400):
        train.stretch(step * 0.2, (step + 1) * 0.2)
    slope, speed = 9.81 * 0.012, 100 / 3.6
    braking = (speed + 4 * slope) ** 2 / (2 * (2.5 / 3.6 - slope))
    assert train.speed_kmh == 0
    assert train.position_m == pytest.approx(4 * speed + 8 * slope + braking, abs=2)


def test_aspects_step_down_toward_the_train_ahead_and_follow_it():
    blocks = [{}, {"limit_kmh": 110}, {}, {}, {}, {}, {}, {}]
    line = Line.model_validate({"blocks": blocks, "ahead": {"rear_m": 15_100, "speed_kmh": 36}})
    assert [line.aspect(block, 0) for block in range(6)] == ["210", "110", "210", "160", "30", "02"]
    assert [line.aspect(block, 300) for block in (4, 5, 8)] == ["160", "30", "03"]
