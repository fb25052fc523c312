"""The ATC's study for `railbench fmea`."""

from dataclasses import replace

import pytest

from railbench.wiring.circuit import Block, Ladder
from railbench.wiring.parts import resistor
from railbench_hil.atc.part_faults import effect_of, strike
from railbench_hil.fmea.sweep import Sweep, counts
from railbench_hil.scenarios.atc.fmea import AtcStudy


@pytest.fixture
def study():
    return AtcStudy()


def test_every_part_has_a_fault_or_a_stated_equivalent(study):
    assert study.uncovered_parts() == []


def test_a_new_part_has_neither(study):
    block = Block("New", "", [Ladder("NEW", resistor(1e3, "NEW", "GND"))])
    study.circuit = replace(study.circuit, blocks=[*study.circuit.blocks, block])
    assert study.uncovered_parts() == ["1 kΩ: NEW GND"]


@pytest.mark.emulated("it reaches into the circuit")
def test_the_plant_has_every_fault_of_the_circuit(bench, study):
    unit = bench.atc()
    bench.run(ms=200)
    for effect in dict.fromkeys(map(effect_of, study.faults())):
        strike(unit, effect)
    assert unit.brake == "emergency"


@pytest.mark.parametrize(
    ("state", "fault", "announcement", "on_demand"),
    [
        ("running", "2: wire GENERATOR_IN open", "the indicator shows 2 cut out", ""),
        ("running", "wire SERVICE_WIRE high", "the indicator shows 3 cut out", ""),
        ("running", "wire SERVICE_WIRE open", "the service brake comes on", ""),
        ("running", "1: switch EMERGENCY relay shorted", "", "the indicator shows unproved"),
        ("running", "1: wire SYNC1 low", "", ""),
    ],
)
def test_a_row_says_how_its_fault_is_announced(study, state, fault, announcement, on_demand):
    outcome = study.trial(state, [it for it in study.faults() if str(it) == fault], None)
    assert (outcome.announcement, outcome.on_demand) == (announcement, on_demand)
    assert outcome.hazards == ()


@pytest.mark.requirement("A14")
def test_a_seeded_part_of_the_sweep_finds_no_hazard_and_no_latent_fault():
    found = counts(Sweep("atc", pairs=True, sample=20, seed=1).run(), pairs=True)
    assert (found["faults"], found["hazards"], found["latent"]) == (20, 0, 0)
    assert 0 < found["unannounced"] < 20
