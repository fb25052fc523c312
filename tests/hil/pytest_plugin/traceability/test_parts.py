"""Naming and stating requirements, and the lanes of a timeline."""

from itertools import pairwise

import pytest

from railbench.errors import InputError
from railbench_hil.pytest_plugin.selection import requirements_in
from railbench_hil.pytest_plugin.traceability.statements import Statement, read_statements
from railbench_hil.pytest_plugin.traceability.timeline import timeline_of

KNOWN = {"T1", "T2", "T3", "T9", "T10", "T11", "T12", "M1", "M3", "SRS-007", "SRS-010", "4.1-2"}


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("t9-T11, M1,T2-3", {"T9", "T10", "T11", "M1", "T2", "T3"}),
        ("srs-007", {"SRS-007"}),
        ("SRS-001-SRS-010", {"SRS-007", "SRS-010"}),
        ("4.1-2", {"4.1-2"}),
    ],
)
def test_requirements_are_named_singly_or_in_ranges(text, chosen):
    assert requirements_in(text, KNOWN) == chosen


@pytest.mark.parametrize("text", ["", "4", "T4-", "T9-T4", "T1-M3", "T1,T99"])
def test_a_bad_list_of_requirements_is_refused(text):
    with pytest.raises(pytest.UsageError, match="such as T4-T14"):
        requirements_in(text, KNOWN)


def test_only_tables_headed_id_state_requirements(tmp_path):
    path = tmp_path / "needs.md"
    text = "# Doors\n|pin|use|\n|-|-|\n|4|lamp|\n\n```\n|ID|x|\n|D0|an example|\n```\n"
    text += "| **Id** | text |\n|:-|-:|\n| **D1** | Open \\| [shut](doors.md) |\n"
    path.write_text(text, encoding="utf-16", newline="\r\n")
    assert read_statements([path]) == {"D1": Statement("D1", "Open | shut", "Doors")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("D1: opens", "states no requirement"),
        ("|ID|text|\n|-|-|\n|D1|a|\n|D1|b|", "line 4: D1 is stated twice"),
        ("|ID|text|\n|-|-|\n|D1||", "line 3: lacks its ID or its text"),
    ],
)
def test_a_bad_statement_is_refused(tmp_path, text, message):
    (path := tmp_path / "needs.md").write_text(text)
    with pytest.raises(InputError, match=message):
        read_statements([path])


@pytest.mark.emulated("needs a free pin")
def test_a_timeline_is_the_last_20_s_with_fast_changes_drawn_as_one(bench):
    board = bench.board("pico", firmware="examples/blink", name="mine", drift_ppm=0)
    board.pin(4).drive(0)
    bench.run(ms=30_000)
    for _ in range(50):
        for level in (1, 0):
            board.pin(4).drive(level)
            bench.run(ms=1)
    timeline = timeline_of(bench, [], {})
    assert (timeline.start_us, timeline.end_us) == (10_100_000, 30_100_000)
    assert [span.state for span in timeline.lanes["mine boots"]] == ["boot 1: power"]
    lamp = timeline.lanes["mine gpio2"]
    assert (lamp[0].start_us, lamp[-1].end_us) == (timeline.start_us, timeline.end_us)
    assert all(before.end_us == after.start_us for before, after in pairwise(lamp))
    assert {span.state for span in lamp[:100]} == {"high", "low"}
    assert timeline.lanes["mine gpio4"][-1].changes == 100


@pytest.mark.emulated("a lab has no ATC for tests")
def test_a_timeline_has_the_brake_and_a_lan_that_fell_silent(bench):
    bench.terminal("colour-light", doubled=False)
    bench.run(ms=1000)
    bench.lan("A").cut()
    unit = bench.atc()
    bench.run(ms=1500)
    lanes = timeline_of(bench, [], {}).lanes
    assert [span.state for span in lanes["LAN A"]] == ["traffic", "silent"]
    assert lanes["atc-1 brake"][0][::2] == (1_000_000, "emergency")
    assert lanes["atc-1 brake"][-1].state == unit.brake == "none"
