"""The measurer's part of `railbench fmea`."""

import pytest

from railbench_hil.fmea.sweep import Sweep, counts
from railbench_hil.scenarios.measurer.fmea import studies

pytestmark = [pytest.mark.emulated("it makes benches of its own"), pytest.mark.requirement("K3")]


@pytest.mark.parametrize("study", studies(), ids=lambda study: study.name)
def test_every_part_has_a_fault_or_an_equivalent(study):
    assert study.uncovered_parts() == []
    parts = [part for block in study.circuit.blocks for part in block.parts]
    assert {study.equivalent_of(part) for part in parts} >= set(study.equivalents)


def test_a_seeded_part_has_no_hazard_and_no_latent_fault():
    found = counts(Sweep("measurer", pairs=True, sample=8, seed=2).run(), pairs=True)
    assert (found["faults"], found["hazards"], found["latent"]) == (8, 0, 0)
    assert 0 < found["unannounced"] < 8
