"""The sweep or a campaign finds each mistake that is planted in the terminal's firmware."""

import pytest

from railbench_hil.campaigns.campaign import Campaign
from railbench_hil.campaigns.playing import play
from railbench_hil.fmea.sweep import Sweep, Trial, outcome_of, studies_of
from tests.support.firmware.steps import altered_firmware
from tests.support.planted.terminal import MISTAKES

pytestmark = [pytest.mark.emulated("it runs a broken firmware"), pytest.mark.requirement("T23")]

WRONG_SIDE = ("hazards", "uncommanded_outputs", "output_changes")


def hazards(found_by, firmware):
    """Only those of the wrong side: a firmware that does not work at all proves nothing."""
    if isinstance(found_by, int):
        breaches = play(Campaign("terminal", 1).script(found_by), firmware)
        return [each.words for each in breaches if each.invariant in WRONG_SIDE]
    first, _, second = found_by.partition(", then ")
    [trial] = (each for each in Sweep("terminal", only=first).singles() if str(each) == first)
    if second:
        study = studies_of("terminal")[trial.study]
        [fault] = (each for each in study.faults() if str(each) == second)
        assert study.could_matter(trial.state, trial.faults[0], fault)
        trial = Trial(trial.study, trial.state, (*trial.faults, fault))
    found = outcome_of("terminal", trial, firmware).hazards
    return [each for each in found if not each.startswith("the trial failed")]


@pytest.mark.parametrize("name", MISTAKES)
def test_a_planted_mistake_gives_a_hazard_that_is_found(name, tmp_path):
    edits, found_by = MISTAKES[name]
    assert hazards(found_by, altered_firmware(tmp_path, *edits))
    assert hazards(found_by, None) == []
