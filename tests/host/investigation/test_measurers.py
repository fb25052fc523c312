from dataclasses import replace

import numpy as np
import pytest

from railbench.investigation.amounts import Amount
from railbench.investigation.findings import investigate
from railbench.investigation.layout import QUANTITIES
from railbench.investigation.measurers import SettlingFilter, measurer_entries
from railbench.investigation.readings import Reading, Spot
from railbench.investigation.records import Entry
from railbench.track.circuit import solve
from railbench.track.draws import draw, metered
from railbench.track.names import CONDITIONS, FLOOR, READINGS, SECTIONS, TYPES
from tests.support.investigation import amps, standard_case, volts

pytestmark = pytest.mark.requirement("V10")

WORKING = dict.fromkeys(READINGS, 2.0)


def added(case, *entries):
    numbered = (e._replace(number=n) for n, e in enumerate(entries, case.revision + 1))
    return replace(case, entries=(*case.entries, *numbered))


def followed(case, values, circuit="21t"):
    return added(case, *measurer_entries(case, circuit, values))


def shown(case):
    return {spot: [e.amount.shown() for e in each] for (_, spot), each in case.fields.items()}


def test_values_are_passed_on_only_after_three_seconds_without_change():
    settling, broken = SettlingFilter(), WORKING | {"Vr": 0.0}
    seconds = [
        (0, WORKING),
        (1, WORKING),
        (1, WORKING),
        (2, WORKING),
        *((s, broken) for s in (3, 4, 5)),
    ]
    passed = [settling.steady(1000 * second, values) for second, values in seconds]
    assert passed == [None, None, None, WORKING, None, None, broken]


def test_measurers_fill_their_points_and_then_enter_only_what_changes():
    case = followed(standard_case(), WORKING)
    assert shown(case) == {spot(p): ["2.00"] for p in (6, 9, 10, 13) for spot in (volts, amps)}
    assert followed(case, WORKING | {"Vr": 2.1}) == case
    case = followed(case, WORKING | {"Vr": 0.03})
    assert (case.revision, case.entries[-1].author, shown(case)[volts(13)]) == (9, "P4", ["<0.1"])
    assert followed(case, WORKING | {"Vr": 0.08}) == case


def test_a_silent_measurers_value_is_withdrawn_once_the_circuit_changes():
    case, without = followed(standard_case(), WORKING), WORKING.copy()
    del without["Vr"]
    assert followed(case, without) == case
    assert volts(13) not in shown(followed(case, without | {"Is": 9.0}))


def test_a_persons_reading_is_left_alone():
    case = added(standard_case(), Entry("reading", volts(6), Amount(7, 0.1)))
    assert shown(followed(case, WORKING))[volts(6)] == ["7"]


@pytest.mark.parametrize(
    ("subjects", "circuit"), [(["hold"], "21T"), (["close"], "21T"), ([], "2T")]
)
def test_a_held_a_closed_or_another_circuits_case_is_left_alone(subjects, circuit):
    case = added(standard_case(), *map(Entry, subjects))
    assert followed(case, WORKING, circuit) == case
    assert len(shown(followed(added(case, Entry("follow"), Entry("reopen")), WORKING))) == 8


@pytest.mark.requirement("V8")
@pytest.mark.parametrize("circuit_type", TYPES)
def test_on_the_measurers_plant_the_failed_section_is_never_cleared(circuit_type):
    random, case = np.random.default_rng(circuit_type), standard_case(str(circuit_type))
    points = list(case.heading.measurers.values())
    spots = [Spot(point, quantity) for point in points for quantity in QUANTITIES]
    narrowed = []
    for section, mode in CONDITIONS[1:]:
        circuits, faults = draw(random, circuit_type, section, mode, 30)
        then, now = (
            metered(random, s.magnitudes()) for s in (solve(circuits), solve(circuits, faults))
        )
        for usual, values in zip(then, now, strict=True):
            readings = [
                Reading(s, v, 0.01 if v else FLOOR) for s, v in zip(spots, values, strict=True)
            ]
            findings = investigate(case.layout, dict(zip(spots, usual, strict=True)), readings)
            sections = {SECTIONS[np.searchsorted(points, d, "right")] for d in findings.suspects}
            assert section in sections
            narrowed.append(len(sections) == 1)
    # Behind a tertiary coil, the relay's current is too small for a measurer.
    assert np.mean(narrowed) > (0.4 if TYPES[circuit_type].ratio > 1 else 0.6)
