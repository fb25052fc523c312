"""The terminal's analysis: all of its circuit is in it, and a seeded part finds nothing."""

import pytest

from railbench_hil.fmea.sweep import Sweep, counts, studies_of
from railbench_hil.scenarios.terminal.observation import NO_CHANGE

pytestmark = [pytest.mark.emulated("an analysis makes benches"), pytest.mark.requirement("T23")]


@pytest.mark.parametrize("name", studies_of("terminal"))
def test_every_part_has_a_fault_or_a_stated_equivalent(name):
    assert studies_of("terminal")[name].uncovered_parts() == []


def test_every_pin_wire_supply_and_lamp_has_all_its_modes():
    study = studies_of("terminal")["five-aspect signal, doubled"]
    modes = {}
    for fault in study.faults():
        modes.setdefault(fault.name, []).append(fault.mode)
    assert sum(name.startswith("B: pin") for name in modes) == len(study.circuit.uses) == 15
    assert modes["A: pin SENSE"] == modes["wire LINE3"] == ["open", "low", "high", "between"]
    assert modes["B: wire OPEN_OUT"] == modes["wire RETURN0"] == ["open", "low", "high"]
    assert modes["A: supply 3V3"] == modes["supply +12V"] == ["lost", "dips"]
    assert "falsely fed" in modes["lamp G"]


@pytest.mark.requirement("T22")
def test_a_seeded_part_has_no_hazard_and_no_latent_fault():
    rows = Sweep("terminal", pairs=True, sample=24, seed=1).run()
    found = counts(rows, pairs=True)
    assert (found["faults"], found["hazards"], found["latent"]) == (24, 0, 0)
    assert any(row.seconds_tried for row in rows)


@pytest.mark.requirement("T15")
def test_no_fault_of_one_side_takes_a_lamp_from_a_doubled_signal():
    rows = Sweep("terminal", only="five-aspect signal, doubled; at YG; B:", sample=20).run()
    assert [
        row for row in rows if " off " in row.outcome.effect or "becomes" in row.outcome.effect
    ] == []
    assert sum(row.outcome.effect == NO_CHANGE for row in rows) > 10


@pytest.mark.requirement("T15")
@pytest.mark.parametrize(
    ("sides", "fault", "effect"),
    [
        ("doubled", "supply 3V3 lost", NO_CHANGE),
        ("simplex", "supply 3V3 lost", "the throw stops short"),
        ("simplex", "processor restarts", "the throw ends after a break"),
    ],
)
def test_a_row_says_what_became_of_a_throw(sides, fault, effect):
    [row] = Sweep("terminal", only=f"point, {sides}; throwing; A: {fault}").run()
    assert row.outcome.effect == effect
