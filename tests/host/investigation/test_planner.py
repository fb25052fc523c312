from dataclasses import replace

import pytest

from railbench.investigation.findings import investigate
from railbench.investigation.planner import likeliest, next_step
from tests.support.investigation import (
    ARRESTER,
    HEALTHY,
    LAYOUT,
    RAILS,
    RECEIVE_CABLE,
    amps,
    at_ratio,
    found,
    opened,
    read,
    shorted,
    volts,
)

VOLTAGES = {spot: value for spot, value in HEALTHY.items() if spot.quantity == "voltage"}


def follow(defect, healthy=HEALTHY):
    spots = []
    while step := next_step(findings := found(defect, *spots, healthy=healthy), 1):
        spots.append(step.spot)
    return findings, spots


@pytest.mark.requirement("V8")
@pytest.mark.parametrize("fail", [shorted, opened])
@pytest.mark.parametrize("device", range(1, 16, 2))
def test_the_advice_names_each_device_in_few_readings(fail, device):
    findings, spots = follow(fail(device))
    assert findings.suspects == [device]
    assert len(set(spots)) <= 8
    assert len(spots) - len(set(spots)) <= 3  # confirmations


@pytest.mark.requirement("V8")
def test_a_long_walk_is_put_off_while_a_reading_nearby_would_help():
    def first_point(cable_m, standing):
        devices = [replace(d, length_m=cable_m) if d.length_m > 1 else d for d in LAYOUT.devices]
        layout = replace(LAYOUT, devices=tuple(devices))
        return next_step(investigate(layout, HEALTHY, []), standing).spot.point

    assert first_point(900, standing=1) <= 6
    assert first_point(900, standing=15) >= 13
    assert 6 < first_point(1, standing=15) < 13


@pytest.mark.requirement("V8")
def test_a_step_says_how_far_it_is_and_a_contradiction_comes_first():
    wrong = at_ratio(volts(12), 1)
    readings = [wrong, *(read(spot, opened(2)) for spot in (volts(5), amps(5), volts(6)))]
    assert next_step(investigate(LAYOUT, HEALTHY, readings), 5) == (volts(12), 905, 5 + 905 * 0.015)


@pytest.mark.requirement("V7")
@pytest.mark.parametrize("device", [RECEIVE_CABLE, ARRESTER])
def test_cuts_are_proposed_where_no_current_can_be_judged(device):
    assert {spot.action for spot in follow(shorted(device))[1]} == {"none"}
    findings, spots = follow(shorted(device), VOLTAGES)
    assert "cut" in {spot.action for spot in spots}
    assert device in findings.suspects
    assert len(findings.suspects) <= 2


@pytest.mark.requirement("V7")
def test_a_short_is_proposed_where_only_currents_can_be_judged():
    findings, spots = follow(
        opened(RECEIVE_CABLE), {s: HEALTHY[s] for s in HEALTHY.keys() - VOLTAGES}
    )
    assert "short" in {spot.action for spot in spots}
    assert RECEIVE_CABLE in findings.suspects


@pytest.mark.requirement("V7")
@pytest.mark.parametrize("healthy", [VOLTAGES, {s: HEALTHY[s] for s in HEALTHY.keys() - VOLTAGES}])
def test_nobody_is_told_to_cut_a_rail_or_to_short_the_supply(healthy):
    tests = {
        (spot.action, spot.at)
        for device in (1, 2, 3, RAILS - 1, RAILS, RAILS + 1)
        for fail in (shorted, opened)
        for spot in follow(fail(device), healthy)[1]
    }
    forbidden = {("cut", RAILS), ("cut", RAILS + 1), ("short", 1), ("short", 2), ("short", 3)}
    assert len(tests) > 1
    assert not tests & forbidden


@pytest.mark.requirement("V8")
def test_of_suspects_that_no_rule_can_clear_the_one_where_the_readings_fall_is_likeliest():
    findings = found(opened(RECEIVE_CABLE, 15), volts(12), volts(13))
    assert (findings.suspects, likeliest(findings)) == ([12, 13, 14, 15], RECEIVE_CABLE)
