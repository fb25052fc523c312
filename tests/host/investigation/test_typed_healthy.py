"""A healthy value that was typed once is asked for again, if the verdict rests on it."""

from dataclasses import replace

import pytest

from railbench.investigation.advice import advice_for
from railbench.investigation.amounts import Amount, measured
from railbench.investigation.records import Entry
from railbench.investigation.view import view_of
from railbench.investigation.wording import CaseWording
from tests.support.investigation import (
    HEALTHY,
    RAILS,
    RECEIVE_CABLE,
    SEND_CABLE,
    Spot,
    opened,
    read,
    shorted,
    standard_case,
    volts,
)

pytestmark = pytest.mark.requirement("V9")


def added(case, *entries):
    numbered = (each._replace(number=n) for n, each in enumerate(entries, case.revision + 1))
    return replace(case, entries=(*case.entries, *numbered))


def typed(healthy, source="person"):
    entries = (Entry("healthy", spot, measured(v), source=source) for spot, v in healthy.items())
    return added(standard_case(), *entries)


def reading(spot, defect, source="person"):
    return Entry("reading", spot, Amount(*read(spot, defect)[1:]), source=source)


def followed(case, defect):
    """Staff do as they are advised, and settle a dispute by the record."""
    for _ in range(60):
        advice = advice_for(case, CaseWording(case, "en"))
        if advice.step:
            case = added(case, reading(case.step.spot, defect))
        elif advice.healthy:
            spot = Spot(advice.healthy.point, advice.healthy.quantity)
            right = Entry("healthy", spot, measured(HEALTHY[spot]))
            case = added(case, right)
            if case.in_dispute(("healthy", spot)):
                rivals = tuple(each.number for each in case.fields["healthy", spot])
                case = added(case, right._replace(replaces=rivals))
        else:
            return case
    pytest.fail("the advice has no end")


@pytest.mark.parametrize("defect", [opened(SEND_CABLE), shorted(RECEIVE_CABLE), opened(RAILS, 5)])
def test_whichever_healthy_value_is_mistyped_no_verdict_clears_the_faulty_device(defect):
    sound = followed(typed(HEALTHY), defect)
    assert (sound.confirmed, sound.findings.suspects) == (True, [defect.device])
    for spot in {each.as_it_is for each in sound.takes}:
        for factor in (0.2, 5):
            case = followed(typed(HEALTHY | {spot: HEALTHY[spot] * factor}), defect)
            assert defect.device in case.findings.suspects or not case.confirmed, (spot, factor)


def test_only_a_value_that_decides_is_asked_for_and_the_verdict_waits_for_it():
    defect = opened(SEND_CABLE)
    case = added(typed(HEALTHY), *[reading(volts(3), defect), reading(volts(6), defect)] * 2)
    assert case.unconfirmed_healthy == [volts(6)]
    view = view_of(case, "en")
    assert not view.confirmed
    assert "typed only once (voltage at point 6)" in view.verdict
    assert added(case, Entry("healthy", volts(6), measured(HEALTHY[volts(6)]))).confirmed


def test_a_value_from_a_file_or_a_measurer_needs_no_confirmation():
    normal = Entry("reading", volts(6), measured(HEALTHY[volts(6)]))
    assert not added(typed(HEALTHY), normal, normal).confirmed
    assert added(typed(HEALTHY, "file"), normal, normal).confirmed
    assert added(typed(HEALTHY), normal._replace(source="measurer")).confirmed
