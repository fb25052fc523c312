"""The sweep or a campaign finds each mistake that is planted in the measurer's firmware."""

import pytest

from railbench_hil.campaigns.campaign import Campaign
from railbench_hil.campaigns.playing import play
from railbench_hil.fmea.sweep import Sweep, outcome_of
from tests.support.firmware.steps import altered_firmware
from tests.support.planted.measurer import MISTAKES

pytestmark = [pytest.mark.emulated("it runs a broken firmware"), pytest.mark.requirement("K3")]


def hazards(found_by, firmware):
    if isinstance(found_by, int):
        return [breach.words for breach in play(Campaign("measurer", 1).script(found_by), firmware)]
    [trial] = Sweep("measurer", only=found_by).singles()
    return list(outcome_of("measurer", trial, firmware).hazards)


@pytest.mark.parametrize("name", MISTAKES)
def test_a_planted_mistake_gives_a_wrong_reading_that_is_found(name, tmp_path):
    *edit, found_by = MISTAKES[name]
    planted = altered_firmware(tmp_path, edit, application="measurer")
    assert any(" read " in words for words in hazards(found_by, planted))
    assert hazards(found_by, None) == []
