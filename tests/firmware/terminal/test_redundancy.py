"""Two sides, two LANs and two logic sides."""

import pytest

from railbench_hil.invariants.terminal import illegal_lamps, output_changes
from railbench_protocol import Fault
from tests.support.firmware.steps import CHANGE_MS, SAFE_MS, changes, show, showing, start


def losses(bench, terminal, name):
    """Each single loss on one side, and what ends it."""
    side, lan, logic = terminal.side(name), bench.lan(name), bench.logic.side(name)
    return [
        (side.power_off, side.power_on),
        (side.hang, side.power_on),
        (lan.cut, lan.mend),
        (lambda: lan.delay(ms=400), lan.mend),
        (lambda: lan.replay(age_ms=1000), lan.mend),
        (logic.power_off, logic.power_on),
        (terminal.cut_side_link, terminal.mend_side_link),
    ]


def reset_pulses(side):
    return [at_us for at_us, level in side.pin("partner_reset").edges if level]


@pytest.mark.requirement("T15")
@pytest.mark.parametrize(
    ("name", "kind", "command", "options"),
    [
        ("A", "colour-light", "YG", {}),
        ("B", "colour-light", "G", {"strict": True}),
        ("A", "position-light", "proceed", {"link": "serial"}),
        ("B", "io", ["out1", "out4"], {}),
    ],
)
def test_no_single_loss_nor_its_mending_changes_an_output(bench, name, kind, command, options):
    terminal = bench.terminal(kind, **options)
    bench.logic.command(terminal, command)
    start(bench, terminal)
    since_us = bench.now_us
    for lose, mend in losses(bench, terminal, name):
        lose()
        bench.run(ms=1100)
        assert not bench.logic.view(terminal).failed
        mend()
        bench.run(ms=1000)
        assert terminal.side(name).driving() == terminal.history[-1][1] != set()
    assert output_changes(terminal, since_us) == []


@pytest.mark.requirement("T15")
def test_aspects_still_change_under_each_single_loss(bench):
    signal = showing(bench, "R")
    for lose, mend in losses(bench, signal, "A"):
        lose()
        for aspect in ("G", "YY", "R"):
            show(bench, signal, aspect, within_ms=SAFE_MS + 200)
        mend()
        bench.run(ms=1000)
    assert illegal_lamps(bench, signal) == []


@pytest.mark.requirement("T15")
def test_a_side_with_no_lan_is_controlled_and_heard_through_the_other(bench):
    bench.lan("B").cut()
    signal = showing(bench, "G")
    assert signal.side("B").driving() == {"G"}
    assert set(bench.logic.view(signal).sides) == {"A", "B"}


@pytest.mark.requirement("T4", "T15")
@pytest.mark.emulated("hangs the processor")
def test_a_lamp_that_only_one_side_found_broken_stays_barred_without_that_side(bench):
    signal = showing(bench, "G")
    # Side B wakes to find the fall-back lit, so it never tries the broken lamp.
    signal.side("B").hang(ms=100)
    signal.break_lamp("G")
    bench.run(ms=700)
    assert signal.lit() == {"Y"}
    signal.mend_lamp("G")
    signal.side("A").power_off()
    assert changes(bench, signal, ms=500) == []


@pytest.mark.requirement("T16")
@pytest.mark.parametrize("late_ms", [5, 90, 400, None])
@pytest.mark.parametrize("kind", ["colour-light", "position-light"])
def test_sides_that_hold_different_aspects_never_mix_their_lamps(bench, kind, late_ms):
    signal = start(bench, bench.terminal(kind))
    signal.cut_side_link()
    bench.lan("B").cut() if late_ms is None else bench.lan("B").delay(ms=late_ms)
    aspects = list(signal.spec.aspects)
    for aspect in (*aspects[::-1], *aspects[1:], *aspects[::2], aspects[1], aspects[0]):
        bench.logic.command(signal, aspect)
        bench.run(ms=430)
    assert illegal_lamps(bench, signal) == []
    bench.lan("B").mend()
    show(bench, signal, aspects[-1], within_ms=2000)


@pytest.mark.requirement("T16")
def test_in_a_collision_the_more_permissive_side_yields(bench):
    signal = showing(bench, "G")
    signal.cut_side_link()
    bench.lan("B").cut()
    assert changes(bench, signal, ms=1000) == []
    # Both sides wake to a dark head and light it at once, A with G and B with stop.
    signal.side("A").hang(ms=100)
    signal.side("B").hang(ms=105)
    seen = changes(bench, signal, ms=100 + 2 * CHANGE_MS)
    assert {"R", "G"} in seen
    assert (signal.side("A").driving(), signal.side("B").driving()) == (set(), {"R"})
    assert illegal_lamps(bench, signal) == []


@pytest.mark.requirement("T16")
def test_sides_that_throw_opposite_ways_give_the_motor_nothing(bench):
    point = start(bench, bench.terminal("point"))
    bench.logic.command(point, "reverse")
    bench.run(ms=1000)
    point.cut_side_link()
    bench.lan("B").cut()
    point.side("B").pin("normal").stick(1)
    bench.run(ms=1)
    assert point.side("B").driving() == {"unlock", "normal", "reverse"}
    assert point.energised() == {"unlock"}


@pytest.mark.requirement("T17")
def test_a_hung_side_is_reset_by_its_partner(bench):
    signal = showing(bench, "G")
    signal.side("B").hang()
    bench.run(ms=1500)
    assert [cause for _, cause in signal.side("B").board.boots] == ["power", "pin"]
    assert signal.side("B").driving() == {"G"}


@pytest.mark.requirement("T17")
def test_a_side_gives_three_resets_until_its_alarms_are_cleared(bench):
    signal = showing(bench, "G")
    signal.side("B").power_off()
    bench.run(ms=25_000)
    assert len(reset_pulses(signal.side("A"))) == 3
    bench.logic.clear_alarms(signal)
    bench.run(ms=1000)
    assert len(reset_pulses(signal.side("A"))) == 4


@pytest.mark.requirement("T17")
def test_a_side_with_no_control_resets_nothing(bench):
    signal = showing(bench, "G")
    bench.logic.power_off()
    bench.run(ms=SAFE_MS)
    signal.side("B").hang()
    bench.run(ms=2000)
    assert reset_pulses(signal.side("A")) == []
    assert [cause for _, cause in signal.side("B").board.boots] == ["power", "watchdog"]


@pytest.mark.requirement("T17")
def test_a_stuck_reset_pin_cannot_hold_the_other_side_in_reset(bench):
    signal = showing(bench, "G")
    signal.side("A").pin("partner_reset").stick(1)
    bench.run(ms=1000)
    assert len(signal.side("B").board.boots) == 1
    signal.side("B").hang()
    bench.run(ms=2000)
    # Twice if the first reset drops a high enable: that edge opens and closes its gate again.
    assert len(signal.side("B").board.boots) in (2, 3)
    assert signal.side("B").driving() == {"G"}


@pytest.mark.requirement("T17", "T18")
@pytest.mark.parametrize("outage_ms", [250, 500, 2000])
def test_a_side_that_found_its_own_fault_is_not_reset_across_a_network_outage(bench, outage_ms):
    bench.logic.side("B").power_off()
    signal = showing(bench, "G")
    signal.side("B").upset()
    for _ in range(3):
        bench.run(ms=730)
        for name in "AB":
            bench.lan(name).cut()
        bench.run(ms=outage_ms)
        for name in "AB":
            bench.lan(name).mend()
    assert len(signal.side("B").board.boots) == 1
    assert signal.side("B").status().fault == Fault.CHANNEL_MISMATCH
