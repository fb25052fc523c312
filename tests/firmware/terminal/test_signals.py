"""Heads, aspects and broken lamps."""

from itertools import permutations

import pytest

from railbench.station.heads import HEADS
from railbench_hil.invariants.terminal import illegal_lamps
from railbench_protocol import Alarm
from tests.support.firmware.steps import (
    OBEY_MS,
    START_MS,
    changes,
    changes_since,
    show,
    showing,
    simplex_and_doubled,
    start,
)

FALL_BACK_MS = 200
CUSTOM = {"lamps": ["a", "b", "c"], "aspects": {"halt": ["c"], "slow": ["a", "b"], "go": ["a"]}}
EVERY_HEAD = [
    *(pytest.param(kind, {"head": head}, id=head) for kind in HEADS for head in HEADS[kind]),
    pytest.param("colour-light", CUSTOM, id="custom"),
]


@pytest.mark.requirement("T2", "T16")
@pytest.mark.parametrize(("kind", "head"), EVERY_HEAD)
def test_a_head_makes_every_change_of_aspect_and_stops_at_its_first(bench, kind, head):
    signal = start(bench, bench.terminal(kind, **head))
    aspects = {name: set(lamps) for name, lamps in signal.spec.aspects.items()}
    for before, after in permutations(aspects, 2):
        show(bench, signal, before)
        since_us = bench.now_us
        show(bench, signal, after)
        assert changes(bench, signal, ms=50) == []
        assert signal.lit() == aspects[after]
        for lamps in changes_since(signal, since_us):
            assert lamps <= aspects[before] or lamps <= aspects[after]
    show(bench, signal, [*aspects][-1])
    bench.logic.power_off()
    bench.run(ms=1000)
    assert signal.aspect() == next(iter(aspects))
    assert illegal_lamps(bench, signal) == []


@pytest.mark.requirement("T4")
@pytest.mark.parametrize(
    ("head", "aspect", "broken", "lit"),
    [
        ("five-aspect", "G", ["G"], {"Y"}),
        ("five-aspect", "YG", ["G"], {"Y"}),
        ("five-aspect", "YG", ["Y"], {"R"}),
        ("five-aspect", "YY", ["Y2"], {"R"}),
        ("five-aspect", "YY", ["Y"], {"R"}),
        ("five-aspect", "G", ["Y", "G"], {"R"}),
        ("five-aspect", "G", ["R", "Y", "G"], set()),
        ("five-aspect", "R", ["R"], set()),
        ("distant", "YG", ["Y"], set()),
        ("repeater", "proceed", ["vertical"], {"centre", "diagonal"}),
        ("repeater", "proceed", ["centre"], set()),
    ],
)
@simplex_and_doubled
def test_a_broken_lamp_gives_the_next_whole_aspect(bench, doubled, head, aspect, broken, lit):
    kind = next(kind for kind in HEADS if head in HEADS[kind])
    signal = showing(bench, aspect, kind, head=head, doubled=doubled)
    for lamp in broken:
        signal.break_lamp(lamp)
    bench.run(ms=FALL_BACK_MS)
    assert signal.lit() == lit
    assert changes(bench, signal, ms=400) == []
    view = bench.logic.view(signal)
    assert (view.broken_lamps, view.alarms) == (set(broken), Alarm.LAMP_BROKEN)


@pytest.mark.requirement("T4")
@simplex_and_doubled
def test_a_lamp_that_broke_while_dark_is_found_when_it_is_driven(bench, doubled):
    signal = showing(bench, "R", doubled=doubled)
    signal.break_lamp("Y")
    bench.logic.command(signal, "YG")
    bench.run_until(lambda: signal.lit() != {"R"}, within_ms=OBEY_MS)
    bench.run(ms=FALL_BACK_MS)
    assert signal.lit() == {"R"}
    assert changes(bench, signal, ms=400) == []


@pytest.mark.requirement("T4")
@simplex_and_doubled
def test_the_fall_back_outlasts_mending_and_a_power_cut_until_it_is_cleared(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    signal.break_lamp("G")
    bench.run(ms=600)
    since_us = bench.now_us
    signal.mend_lamp("G")
    show(bench, signal, "R")
    bench.logic.command(signal, "G")
    for side in signal.sides:
        side.power_off()
        side.power_on()
    bench.run_until(lambda: signal.lit() == {"Y"}, within_ms=START_MS)
    bench.run(ms=500)
    assert not any("G" in lamps for lamps in changes_since(signal, since_us))
    bench.logic.clear_alarms(signal)
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=1000)
    assert changes(bench, signal, ms=600) == []
    assert not bench.logic.view(signal).alarms


@pytest.mark.requirement("T4")
def test_clearing_the_alarm_of_a_lamp_that_is_still_broken_raises_it_again(bench):
    signal = showing(bench, "G", doubled=False)
    signal.break_lamp("G")
    bench.run(ms=500)
    bench.logic.clear_alarms(signal)
    bench.run(ms=1000)
    assert signal.lit() == {"Y"}
    assert bench.logic.view(signal).broken_lamps == {"G"}
