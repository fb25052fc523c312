from dataclasses import replace

import pytest

from railbench.investigation.amounts import measured
from railbench.investigation.findings import investigate
from railbench.investigation.planner import next_step
from railbench.investigation.records import Entry
from railbench.investigation.view import view_of
from tests.support.investigation import (
    HEALTHY,
    LAYOUT,
    RAILS,
    RECEIVE_CABLE,
    SEND_CABLE,
    amps,
    at_ratio,
    opened,
    read,
    shorted,
    standard_case,
    volts,
)

pytestmark = pytest.mark.requirement("V9")

INSPECTED = [
    Entry("healthy", spot, measured(value), source="file") for spot, value in HEALTHY.items()
]


def case_with(*entries):
    """In `replaces`, these entries count from 1."""
    shifted = (e._replace(replaces=tuple(n + len(INSPECTED) for n in e.replaces)) for e in entries)
    numbered = (e._replace(number=n) for n, e in enumerate([*INSPECTED, *shifted], 1))
    return replace(standard_case(), entries=tuple(numbered))


def heard(spot, ratio, *replaces, source="person"):
    amount = None if ratio is None else measured(HEALTHY[spot] * ratio)
    return Entry("reading", spot, amount, replaces=replaces, source=source)


def followed(defect, slip_at=None, slip=None):
    readings = []
    while step := next_step(findings := investigate(LAYOUT, HEALTHY, readings)):
        right = read(step.spot, defect)
        readings.append(slip(right) if len(readings) == slip_at else right)
        assert len(readings) < 30
    return findings


@pytest.mark.parametrize("defect", [opened(SEND_CABLE), shorted(RECEIVE_CABLE), opened(RAILS, 5)])
@pytest.mark.parametrize("ratio", [0, 1])
def test_whichever_reading_is_misheard_the_case_ends_on_the_faulty_device(defect, ratio):
    for turn in range(len(followed(defect).readings)):
        findings = followed(defect, turn, lambda right: at_ratio(right.spot, ratio))
        assert (findings.suspects, findings.contradiction) == ([defect.device], None)


def test_only_what_one_reading_alone_decides_is_to_be_confirmed():
    spots = [volts(3), volts(6), amps(6), volts(7), amps(7)]
    readings = [read(spot, opened(SEND_CABLE)) for spot in spots]
    findings = investigate(LAYOUT, HEALTHY, readings)
    assert (findings.suspects, findings.mode) == ([SEND_CABLE], "open")
    assert volts(3) not in findings.unconfirmed
    assert {volts(7), amps(7)} & {*findings.unconfirmed}
    for reading in readings:
        without = investigate(LAYOUT, HEALTHY, [each for each in readings if each != reading])
        decides = (without.suspects, without.mode) != (findings.suspects, findings.mode)
        assert (reading.spot in findings.unconfirmed) == decides


@pytest.mark.parametrize(
    ("language", "waiting", "named"),
    [
        ("en", "Read the voltage at point 12 again, to confirm it", "The fault is in “12 Junction"),
        ("ja", "確認のため、測定点 12 の電圧を再測定", "故障箇所は「12 "),
    ],
)
def test_a_device_is_named_only_once_its_readings_are_confirmed(language, waiting, named):
    entries = [*[heard(volts(11), 2), heard(amps(11), 0)] * 2, heard(volts(12), 0)]
    view = view_of(case_with(*entries), language)
    assert (len(view.suspects), view.confirmed, view.advice.text) == (1, False, waiting)
    assert view.suspects[0] not in view.verdict
    view = view_of(case_with(*entries, heard(volts(12), 0)), language)
    assert (view.confirmed, view.advice.kind) == (True, "inspect")
    assert view.verdict.startswith(named)


def test_a_measurers_reading_needs_no_confirmation():
    assert case_with(heard(volts(6), 1)).findings.unconfirmed == [volts(6)]
    assert case_with(heard(volts(6), 1, source="measurer")).findings.unconfirmed == []


def test_a_retake_that_differs_is_a_dispute_which_a_third_reading_settles():
    entries = [heard(volts(6), 1), heard(volts(6), 0.1)]
    disputed = case_with(*entries)
    assert (len(disputed.findings.suspects), disputed.step.spot) == (16, volts(6))
    view = view_of(case_with(*entries, heard(volts(6), 1.04)), "en")
    field = view.fields[-1]
    assert (len(view.suspects), field.disputed, field.confirmed) == (10, False, True)
    assert [value.outvoted for value in field.values] == [False, True, False]


def test_a_value_that_keeps_moving_is_not_asked_for_a_fourth_time():
    view = view_of(case_with(*(heard(volts(6), ratio) for ratio in (1, 0.5, 0.1))), "en")
    assert (view.advice.kind, len(view.suspects)) == ("unexplained", 16)


def test_readings_that_agree_across_a_threshold_clear_only_what_both_would():
    assert len(case_with(heard(volts(6), 0.84)).findings.suspects) == 10
    findings = case_with(heard(volts(6), 0.84), heard(volts(6), 0.77)).findings
    assert (len(findings.suspects), findings.contradiction) == (16, None)


DEAD = [heard(volts(5), 0), heard(amps(5), 0)]
HERE, THERE = heard(volts(3), 1), heard(volts(12), 1)


@pytest.mark.parametrize(
    ("slipped", "clean"),
    [
        ([HERE, heard(volts(10), 0.1), heard(volts(10), None, 2)], [HERE]),
        ([heard(volts(3), 0.1), THERE, heard(volts(3), 1, 1)], [HERE, THERE]),
        ([heard(volts(12), 0.97), heard(volts(12), 1, 1), *DEAD], [THERE, *DEAD]),
        # Two people correct one slip, and neither has read the meter again.
        ([heard(volts(3), 0.1), heard(volts(3), 1, 1), heard(volts(3), 1, 1)], [HERE]),
        # A slip in a retake, and a dispute that is settled by choosing the later value.
        ([HERE, THERE, heard(volts(3), 0.1), heard(volts(3), 1, 3)], [HERE, THERE, HERE]),
        ([heard(volts(3), 0.1), THERE, HERE, heard(volts(3), 1, 1, 3)], [THERE, HERE]),
    ],
)
def test_a_correction_leaves_the_case_as_if_the_slip_had_never_been(slipped, clean):
    corrected, faultless = case_with(*slipped), case_with(*clean)
    assert corrected.findings == faultless.findings
    assert (corrected.staff_at, corrected.step) == (faultless.staff_at, faultless.step)
