import re
from typing import get_args

import pytest

from railbench.errors import InputError
from railbench.investigation.catalogue import Group, load_catalogue
from railbench.investigation.drafts import CaseDraft
from railbench.investigation.findings import investigate
from railbench.investigation.layout import Layout
from railbench.investigation.planner import next_step
from railbench.investigation.readings import Reading, judge
from railbench.investigation.report import SYMBOLS_FILE
from tests.support.investigation import amps, volts

pytestmark = pytest.mark.requirement("V1")


def extended(tmp_path, text):
    path = tmp_path / "mine.toml"
    path.write_text(f"format = 1\n{text}", encoding="utf-8")
    return load_catalogue(path)


def layout_of(catalogue, *kinds):
    draft = CaseDraft(circuit="1T", devices=[{"kind": kind} for kind in kinds])
    return Layout("commercial", draft.heading(catalogue).devices)


def test_the_catalogue_is_as_broad_as_the_papers_with_its_own_names_in_both_languages():
    kinds = load_catalogue().values()
    assert len({kind.name.en for kind in kinds}) == len(kinds) >= 62
    assert len({kind.name.ja for kind in kinds if not kind.name.ja.isascii()}) == len(kinds)
    symbols = set(re.findall(r'id="(\w+)"', SYMBOLS_FILE.read_text()))
    assert {kind.group for kind in kinds} == set(get_args(Group)) == symbols


def test_a_users_file_adds_kinds_and_changes_thresholds(tmp_path):
    catalogue = extended(
        tmp_path,
        '[kinds.Old-Fuse]\nlike = "fuse"\nname = "旧形ヒューズ"\n'
        "[kinds.fuse]\nvoltage = [0.7, 1.5]",
    )
    assert (catalogue["old-fuse"].group, catalogue["old-fuse"].name.en) == ("fuse", "旧形ヒューズ")
    statuses = [
        judge(layout_of(catalogue, "supply", kind), {volts(1): 10}, Reading(volts(1), 7.5)).status
        for kind in ("old-fuse", "fuse")
    ]
    assert statuses == ["low", "normal"]
    assert load_catalogue()["fuse"].voltage == (0.8, 1.2)


def test_a_group_and_a_family_may_be_in_any_case_or_width(tmp_path):
    text = '[kinds.x]\nname = "X"\ngroup = "Ｃable"\nfamilies = ["SMET"]'  # noqa: RUF001
    kind = extended(tmp_path, text)["x"]
    assert (kind.group, kind.families) == ("cable", ("smet",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[kinds.x]\nlike = "fuze"', "kinds.x: there is no kind 'fuze'. Choose from: fuse"),
        ('[kinds.x]\nname = "X"', "kinds.x: group: this setting is missing"),
        ('[kinds.fuse]\nname = " "', "kinds.fuse: name.en"),
        ("[kinds.fuse]\nvoltage = [0.2, 1.2]", "kinds.fuse: voltage.0: this should be greater"),
        ("[kinds.fuse]\nlenght_m = 2", "Did you mean 'length_m'"),
        ("[kinds.fuse]\nseries_ohm = nan", "kinds.fuse: series_ohm"),
    ],
)
def test_a_bad_kind_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        extended(tmp_path, text)


@pytest.mark.parametrize("step", [1, -1, 7, 40])
def test_any_order_of_any_kinds_gets_advice(step):
    catalogue = load_catalogue()
    layout = layout_of(catalogue, *list(catalogue)[::step][:24])
    healthy = {spot(point): 1 for point in layout.points for spot in (volts, amps)}
    readings = []
    while advised := next_step(findings := investigate(layout, healthy, readings)):
        readings.append(Reading(advised.spot, float(advised.spot.point <= 1), 0.01))
    assert findings.suspects == [1]
