import os
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest

from railbench.errors import RailbenchError
from railbench.interlock.checks.approach import approach_locking
from railbench.interlock.checks.inspection import inspect
from railbench.interlock.checks.runner import run_items
from railbench.interlock.checks.setting import route_setting
from railbench.interlock.checks.trains import route_locking
from railbench.interlock.design import Design
from railbench.interlock.proof.prover import prove
from railbench.interlock.table.rules import Rules
from railbench_hil.benchmarks import interlock_faults as faults
from railbench_hil.benchmarks.interlock_station import generated_station
from tests.support.interlock.designs import (
    JAPANESE,
    LARGE,
    SMALL,
    Signaller,
    changed,
    edited,
    example,
    failures,
)

pytestmark = pytest.mark.requirement("I11")

LITE = Path(os.environ.get("RAILBENCH_SWTBAHN", ""), "lite.yml")


@pytest.mark.requirement("I3", "I13")
@pytest.mark.parametrize(
    ("path", "circuits"), [(SMALL, None), (JAPANESE, None), (LARGE, None), (LARGE, "route-lever")]
)
def test_the_examples_pass_and_are_proved(path, circuits):
    design = Design.load(path, circuits=circuits)
    inspection = inspect(design)
    assert (inspection.findings, inspection.failed.total()) == ([], 0)
    assert prove(design).verdict() == "proved"


def test_compatible_pairs_come_from_the_circuits_and_not_from_the_table(tmp_path):
    design = example(SMALL)
    assert ("1RA", "2LB") in inspect(design).compatible
    stricter = edited(design, tmp_path, ("1RALR", "B24", "B24 2LBLR:down"))
    assert ("1RA", "2LB") not in inspect(stricter).compatible
    assert any("1RA stands with 2LB" in text for text in failures(stricter))


def test_every_contact_of_the_small_station_matters():
    design = example(SMALL)
    verdicts = faults.campaign(design, faults.faults_of(design.netlist))
    assert set(verdicts.values()) == {faults.BY_CHECKLIST, faults.BY_PROOF}


@pytest.mark.parametrize(
    ("relay", "old", "new", "title"),
    [
        ("11LBLR", "4REASR:up", "", "11LB waits for 4RE to unlock"),
        ("4REHR", "9REHR:up", "", "4RE clears only with 9RE"),
        ("4REHR", "E1TPR:up", "", "E1T puts 4RE to stop"),
        ("4REZR", "34NKR:up", "", "4RE waits for point 34"),
        ("1RZBZR", r"\| 1RZBZR:up", "", "point 21 puts 1RZB to stop"),
    ],
)
def test_a_contact_that_another_hides_is_tried_by_itself(tmp_path, relay, old, new, title):
    design = example(LARGE)
    items = [i for each in (route_setting, approach_locking) for i in each(design.rules)]
    (item,) = (each for each in items if each.title == title)
    assert run_items([item], edited(design, tmp_path, (relay, old, new)).at_rest)[0].faults


def test_a_campaign_refuses_circuits_that_fail_with_no_fault(tmp_path):
    with pytest.raises(RailbenchError, match="with no fault"):
        faults.campaign(edited(example(SMALL), tmp_path, ("1RAHR", "ATPR:up", "")), [])


def test_a_spare_contact_is_shown_to_change_nothing_and_an_unchecked_one_is_not(tmp_path):
    extra = ("1RAHR", "B24", "B24 21NKR:up { P22:CN | ETPR:up }")
    design = edited(example(SMALL), tmp_path, extra)
    chosen = [f for f in faults.faults_of(design.netlist) if "(1RAHR)" in f.words and f.how == "B"]
    verdicts = faults.campaign(design, chosen[:2])
    assert [verdicts[fault] for fault in chosen[:2]] == [faults.NO_CHANGE, faults.UNEXPLAINED]


def test_a_generated_station_passes(tmp_path):
    (tmp_path / "yard.toml").write_text(generated_station(throats=1))
    inspection = inspect(Design.load(tmp_path / "yard.toml"))
    assert (inspection.findings, len(inspection.design.table.routes)) == ([], 100)


@pytest.mark.requirement("I12")
class TestThePapersFindings:
    def test_the_destinations_lock_relay_needs_the_through_relay_across_it(self, tmp_path):
        design = example(LARGE)
        faulty = edited(design, tmp_path, ("9REHR", r"\| 9REYSR:up", ""))
        assert any("4RE sets, cancels" in each and "9RE clear" in each for each in failures(faulty))
        assert Signaller(faulty).clear("set 4RE; wait 6") == set()
        assert Signaller(design).clear("set 4RE; wait 6") == {"4RE", "9RE"}

    def test_with_no_cut_off_an_opposing_route_releases_a_set_one(self, tmp_path):
        design, lines = example(LARGE), "set 1RA; wait 6; set 3LW; wait 6"
        faulty = edited(design, tmp_path, ("W.W1T.RPR", r"1RZ?\.W1TCR:down", ""))
        assert any("3LW is refused by 1RA" in each for each in failures(faulty))
        assert Signaller(faulty)(lines)["routes"]["1RA"] == "free"
        assert Signaller(design).clear(lines) == {"1RA"}

    def test_a_checklist_must_remember_that_the_through_route_stays_set(self, tmp_path):
        # 1RA now holds AT too, so it is still locked after the train has left point 21.
        longer = ('sections = "(21T)"', 'sections = "(21T) (AT)"')
        through = ('"22T ET"', '"22T ET ((1RA))"')
        locks = [('locks = "2LA"', 'locks = "2LA 6L"'), ('locks = "1RB"', 'locks = "1RB 3R"')]
        design = Design.load(changed(SMALL, tmp_path, longer, through, *locks))
        routes = {name: replace(route, through=()) for name, route in design.table.routes.items()}
        forgetful = Rules(replace(design.table, routes=routes))

        def faults_found(rules):
            items = [item for item in route_locking(rules) if item.routes == ("1RA", "6L")]
            (result,) = run_items(items, design.at_rest)
            return list(result.faults.values())

        assert faults_found(forgetful) == ["did not show 6L clear"]
        assert faults_found(design.rules) == []


@pytest.mark.skipif(not LITE.exists(), reason="RAILBENCH_SWTBAHN names no folder of its tables")
def test_swtbahn_lite_has_its_listed_pairs_and_is_proved():
    design = Design.load(LITE)
    inspection, routes = inspect(design), design.table.routes
    listed = [(a, b) for a, b in combinations(routes, 2) if b not in routes[a].locks]
    assert (inspection.findings, inspection.compatible, len(listed)) == ([], listed, 484)
    assert prove(design).verdict() == "proved"


@pytest.mark.parametrize(
    ("name", "routes", "unprotected"),
    [
        ("TH58", 16, 0),
        ("TH67", 20, 0),
        ("TH70", 7, 0),
        ("TH71", 8, 0),
        ("TH75", 43, 6),
        ("TH76", 8, 0),
    ],
)
def test_real_japanese_tables(name, routes, unprotected):
    if not os.environ.get("RAILBENCH_RENDO"):
        pytest.skip("RAILBENCH_RENDO names no folder of Traincrew's tables")
    inspection = inspect(Design.load(Path(os.environ["RAILBENCH_RENDO"], f"{name}.csv")))
    kinds = [finding.kind for finding in inspection.findings]
    assert (len(inspection.design.table.routes), kinds.count("unprotected")) == (
        routes,
        unprotected,
    )
    assert not {"failed", "undefined"} & set(kinds)
