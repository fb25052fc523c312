"""The ATC's sweep and campaign find each planted mistake, and pass the whole firmware."""

import pytest

from railbench_hil.campaigns.campaign import Campaign
from railbench_hil.campaigns.playing import play
from railbench_hil.fmea.sweep import studies_of
from tests.support.firmware.steps import altered_firmware
from tests.support.planted.atc import MISTAKES, SEED

pytestmark = pytest.mark.requirement("A14")


def hazards(found_by, firmware):
    if isinstance(found_by, int):
        breaches = play(Campaign("atc", SEED).script(found_by), firmware)
        return [each.words for each in breaches if each.invariant == "unbraked_overspeed"]
    study, (state, *names) = studies_of("atc")["atc"], found_by
    by_name = {str(each): each for each in study.faults()}
    first, *second = (by_name[name] for name in names)
    if second:
        assert not study.trial(state, [first], firmware).announcement
        assert study.could_matter(state, first, *second)
    return list(study.trial(state, [first, *second], firmware).hazards)


@pytest.mark.parametrize("name", MISTAKES)
def test_a_planted_mistake_is_found(tmp_path, name):
    *edit, found_by = MISTAKES[name]
    assert hazards(found_by, altered_firmware(tmp_path, edit, application="atc"))
    assert hazards(found_by, None) == []
