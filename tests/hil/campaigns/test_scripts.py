"""Scripts and their shrinking, with no bench."""

import ast
from dataclasses import replace

import pytest

from railbench_hil.campaigns.campaign import Campaign
from railbench_hil.campaigns.playing import Breach, imports_of
from railbench_hil.campaigns.regression import as_pytest
from railbench_hil.campaigns.script import Check, Event, Script
from railbench_hil.campaigns.shrinking import shrink
from railbench_hil.invariants.periods import periods_when, uncovered

APPLICATIONS = ("terminal", "measurer", "atc")
WORKS, SAFE, ALIVE = Check("T12", "works()"), Check("T11", "safe()"), Check("T12", "alive()")
LONG = Script(
    1,
    "unit = build(",
    ("keyed=False", "strict=True"),
    (WORKS,),
    tuple(Event(450 * each, f"begin({each})", 400, f"end({each})") for each in range(20)),
    (ALIVE, SAFE),
)


def text_of(script):
    return "\n".join(getattr(step, "call", step) for step in script.steps())


def test_overlapping_events_are_played_in_order_of_time():
    events = (Event(10, "hang({ms})", 50, rest_ms=100), Event(0, "cut()", 30, "mend()"))
    assert text_of(replace(LONG, events=events)).splitlines() == [
        "unit = build(keyed=False, strict=True, firmware=FIRMWARE)",
        "works()",
        "cut()",
        "bench.run(ms=10)",
        "hang(50)",
        "bench.run(ms=20)",
        "mend()",
        "bench.run(ms=130)",
        "alive()",
        "safe()",
    ]


def test_shrinking_keeps_only_what_the_failure_needs():
    def fails(script):
        lasts_ms = {event.begin: event.lasts_ms for event in script.events}
        needs = SAFE in script.closing and "strict=True" in script.options
        return needs and "begin(3)" in lasts_ms and lasts_ms.get("begin(17)", 0) >= 100

    short = shrink(LONG, fails, 150)
    assert (short.opening, short.closing, short.options) == ((WORKS,), (SAFE,), ("strict=True",))
    assert short.events == (
        Event(3 * 450 % 200, "begin(3)", 1, "end(3)"),
        Event(200 + 17 * 450 % 200, "begin(17)", 100, "end(17)"),
    )


def test_shrinking_keeps_the_rest_that_a_firmware_is_owed():
    events = (Event(0, "first()", rest_ms=2000), Event(2900, "second()"))
    short = shrink(replace(LONG, events=events), lambda script: len(script.events) == 2, 150)
    assert short.events[1].at_ms == 2100


def test_shrinking_stops_when_its_tries_are_spent():
    tried = []
    assert shrink(LONG, tried.append, 5) == LONG
    assert len(tried) == 5


@pytest.mark.parametrize("application", APPLICATIONS)
def test_a_script_depends_on_its_seed_and_number_alone(application):
    scripts = [Campaign(application, seed).script(run) for seed in (1, 2) for run in range(20)]
    assert len(set(scripts)) == len(scripts)
    assert Campaign(application, 2, firmware="mine").script(19) == scripts[-1]


@pytest.mark.parametrize("application", APPLICATIONS)
def test_every_script_makes_a_test_that_uses_no_private_name(application):
    breach = Breach("crashes", "", 'any """ bytes\x00\n\x0cimport os')
    for run in range(50):
        script = Campaign(application, 1).script(run)
        tree = ast.parse(as_pytest(script, breach, None, "a command"))
        attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not any(name.startswith("_") or name == "driver" for name in attributes)
        imported = {name for names in imports_of(script).values() for name in names}
        assert {check.invariant for check in script.opening + script.closing} <= imported


def test_a_script_that_only_looks_for_a_crash_gets_no_empty_marker():
    crash = Breach("crashes", "", "it threw")
    bare = replace(LONG, opening=(), closing=(Check("", "crashes(bench)"),))
    assert "mark.requirement" not in as_pytest(bare, crash, None, "a command")
    assert 'mark.requirement("T11", "T12")' in as_pytest(LONG, crash, None, "a command")


def test_terminal_scripts_reach_every_kind_wiring_and_fault():
    text = "".join(text_of(Campaign("terminal", 1).script(run)) for run in range(150))
    wanted = """colour-light position-light point "io" keyed=False doubled=False starter strict
        serial pico-w esp32 .cut( delay replay drop corrupt duplicate reorder inject unplug
        cut_side_link logic.side power_off reset hang stick break_lamp obstruct output_changes
        .fail( trail set_supply set_input second_logic_unit attempt( hazards("""
    assert [each for each in wanted.split() if each not in text] == []


def test_periods_join_neighbouring_states_and_covers_may_overlap():
    periods = periods_when(bool, [(0, 0), (10, 1), (20, 2), (30, 0), (40, 1)], 60)
    assert periods == [(10, 30), (40, 60)]
    covers = [(5, 12), (8, 11), (15, 45), (50, 47), (55, 99)]
    assert list(uncovered(periods, covers)) == [(12, 15), (45, 55)]
