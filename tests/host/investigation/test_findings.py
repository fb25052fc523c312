from dataclasses import replace
from itertools import permutations

import pytest

from railbench.investigation.findings import investigate
from railbench.investigation.model import INTACT, Defect
from railbench.investigation.readings import Reading, judge
from tests.support.investigation import (
    ARRESTER,
    HEALTHY,
    LAYOUT,
    LIMITER,
    RAILS,
    RECEIVE_BOX,
    RECEIVE_CABLE,
    RELAY,
    SEND_CABLE,
    amps,
    at_ratio,
    found,
    opened,
    read,
    shorted,
    volts,
)

EVERY_DEVICE = list(range(16))


def either_side(device):
    return [s(p) for p in (device, device + 1) if p in LAYOUT.points for s in (volts, amps)]


@pytest.mark.requirement("V3")
@pytest.mark.parametrize(
    ("spot", "ratio", "status"),
    [
        (volts(2), 0.79, "low"),
        (volts(2), 0.81, "normal"),
        (volts(2), 1.19, "normal"),
        (volts(2), 1.21, "high"),
        (amps(2), 1.21, "normal"),
        (volts(RAILS), 0.76, "normal"),
        (volts(RAILS), 0.74, "low"),
    ],
)
def test_a_reading_is_judged_by_the_thresholds_of_the_devices_beside_it(spot, ratio, status):
    assert judge(LAYOUT, HEALTHY, at_ratio(spot, ratio)).status == status


@pytest.mark.requirement("V2")
@pytest.mark.parametrize("family", ["smet", "mtd"])
def test_bursts_are_allowed_more_error(family):
    assert (
        judge(replace(LAYOUT, family=family), HEALTHY, at_ratio(volts(2), 0.78)).status == "normal"
    )


@pytest.mark.requirement("V3")
def test_a_zero_from_a_meter_too_coarse_to_show_the_healthy_value_clears_nothing():
    healthy = HEALTHY | {amps(13): 0.03}
    readings = [Reading(amps(13), 0, 0.1), at_ratio(volts(13), 0.01)]
    assert judge(LAYOUT, healthy, readings[0]).status == "unclear"
    assert investigate(LAYOUT, healthy, readings).suspects == EVERY_DEVICE
    readings[0] = Reading(amps(13), 0, 0.01)
    assert investigate(LAYOUT, healthy, readings).suspects == EVERY_DEVICE[:13]


@pytest.mark.requirement("V5")
def test_every_device_is_a_suspect_until_a_reading_can_be_judged():
    findings = found(opened(RAILS), *either_side(RAILS), healthy={})
    assert (findings.suspects, findings.mode) == (EVERY_DEVICE, None)


@pytest.mark.requirement("V4")
@pytest.mark.parametrize(
    ("defect", "mode"),
    [
        (shorted(SEND_CABLE), "short"),
        (shorted(RAILS, 0.06), "short"),
        (shorted(ARRESTER), "short"),
        (shorted(RELAY), "short"),
        (opened(1), "open"),
        (opened(LIMITER), "open"),
        (opened(RAILS, 5), "open"),
        (opened(RELAY), "open"),
        (Defect(0, gain=0.4), "other"),
        (INTACT._replace(device=RELAY), "other"),
    ],
)
def test_readings_either_side_name_the_device_and_the_mode(defect, mode):
    findings = found(defect, *either_side(defect.device))
    assert (findings.suspects, findings.mode) == ([defect.device], mode)
    assert all(findings.reasons(device) for device in EVERY_DEVICE if device != defect.device)


@pytest.mark.requirement("V5")
def test_a_low_voltage_alone_clears_nothing_for_a_short_may_lie_beyond():
    assert found(shorted(ARRESTER), volts(13)).suspects == EVERY_DEVICE


@pytest.mark.requirement("V5")
def test_low_readings_that_differ_put_the_fault_further_on():
    findings = investigate(LAYOUT, HEALTHY, [at_ratio(volts(8), 0.6), at_ratio(volts(12), 0.2)])
    assert findings.suspects == EVERY_DEVICE[8:]


@pytest.mark.requirement("V5")
def test_a_voltage_that_vanishes_across_a_junction_box_names_it():
    assert found(opened(RECEIVE_BOX), volts(11), volts(12)).suspects == [RECEIVE_BOX]


@pytest.mark.requirement("V6")
@pytest.mark.parametrize("wrong", [[], [at_ratio(volts(15), 1)]])
def test_the_order_of_readings_makes_no_difference(wrong):
    spots = amps(4), volts(13), amps(13), volts(12, "cut", 12)
    readings = [read(spot, shorted(RECEIVE_CABLE)) for spot in spots] + wrong
    first, *others = (investigate(LAYOUT, HEALTHY, order) for order in permutations(readings))
    assert RECEIVE_CABLE in first.suspects
    assert all(each == first for each in others)


@pytest.mark.requirement("V7")
@pytest.mark.parametrize(
    ("defect", "usual", "test", "suspects"),
    [
        # The voltage stays away with the load cut off, or it comes back.
        (shorted(RECEIVE_BOX), [volts(13)], volts(13, "cut", 13), range(13)),
        (shorted(ARRESTER), [amps(12), volts(14)], volts(14, "cut", 14), range(14, 16)),
        # The current stays high with the load cut off, or it falls.
        (shorted(RECEIVE_CABLE), [amps(12)], amps(12, "cut", 14), range(12, 14)),
        (shorted(ARRESTER), [amps(12)], amps(12, "cut", 14), range(14, 16)),
        # A short draws no current through an open, or it draws plenty.
        (opened(RECEIVE_CABLE), [volts(12)], amps(12, "short", 14), range(12, 14)),
        (opened(ARRESTER), [volts(12), amps(12)], amps(12, "short", 14), range(14, 16)),
    ],
)
def test_a_cut_or_a_short_is_evidence(defect, usual, test, suspects):
    assert len(found(defect, *usual).suspects) > len(suspects)
    assert found(defect, *usual, test).suspects == list(suspects)


@pytest.mark.requirement("V7")
def test_the_voltage_that_comes_back_through_an_open_does_not_clear_it():
    findings = found(opened(RECEIVE_BOX), volts(14), volts(14, "cut", 14))
    assert [each.status for each in findings.judged] == ["normal", "low"]
    assert RECEIVE_BOX in findings.suspects


@pytest.mark.requirement("V7")
def test_a_short_with_nothing_to_limit_it_is_no_evidence():
    blown = Reading(amps(2, "short", 2), 0, 0.1)
    assert investigate(LAYOUT, HEALTHY, [blown]).suspects == EVERY_DEVICE


@pytest.mark.requirement("V9")
def test_the_reading_that_the_others_contradict_is_the_one_to_take_again():
    right = [
        read(spot, opened(SEND_CABLE)) for spot in [*either_side(SEND_CABLE), volts(9), amps(9)]
    ]
    wrong = at_ratio(volts(12), 1)
    findings = investigate(LAYOUT, HEALTHY, [*right, wrong])
    assert findings.contradiction.doubted == (wrong,)
    assert wrong in findings.contradiction.conflict
    assert (findings.suspects, findings.mode) == ([SEND_CABLE], None)


@pytest.mark.requirement("V9")
def test_while_either_reading_may_be_wrong_the_suspects_of_both_stay():
    dead, alive = [at_ratio(volts(5), 0), at_ratio(amps(5), 0)], at_ratio(volts(12), 1)
    findings = investigate(LAYOUT, HEALTHY, [*dead, alive])
    assert findings.contradiction.retake == alive
    assert {0, 4, 12, 15} <= set(findings.suspects)


@pytest.mark.requirement("V9")
def test_a_reading_that_came_out_the_same_twice_is_not_asked_for_again():
    readings = [at_ratio(volts(5), 0), at_ratio(amps(5), 0), at_ratio(volts(12), 1)]
    while retake := (findings := investigate(LAYOUT, HEALTHY, readings)).contradiction.retake:
        assert readings.count(retake) == 1
        readings.append(retake)
    assert findings.suspects == EVERY_DEVICE
