"""When a side resets its partner, and for how long it leaves it the head."""

from dataclasses import replace

import pytest

from railbench_protocol import Address, Condition, Fault, Frame, Indication, Mode, encode, stuff
from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("T17")

EXCUSES = {"maintenance": {"mode": Mode.MAINTENANCE}, "update": {"conditions": Condition.UNPROVEN}}


@pytest.fixture
def signal(side):
    return side(name="B")


def partner_runs(signal, running):
    signal.own.pin("partner_alive").stick(int(running))
    return signal


def partner_says(signal, **fields):
    signal.link.write(stuff(signal.indication(**fields)))
    return signal


def resets_in(bench, signal, ms):
    """Keep it in control for so long. How far into that time does each reset pulse begin?"""
    since_us = bench.now_us
    signal.obey("R", ms=ms)
    edges = signal.own.pin("partner_reset").edges
    return [(at_us - since_us) / 1000 for at_us, level in edges if level and at_us > since_us]


def about(*ms):
    """A cause is read in the next pass, and a timer that runs out acts in the one after."""
    return pytest.approx([each + 15 for each in ms], abs=15)


def test_a_partner_that_never_starts_is_reset_three_times_five_seconds_apart(bench, signal):
    booted_ms = signal.uptime_ms
    resets = resets_in(bench, signal, ms=20_400)
    assert [booted_ms + each for each in resets] == about(5000, 10_010, 15_020)
    assert signal.status().partner_resets == 3


def test_a_partner_is_reset_300_ms_after_it_stops_and_never_while_it_runs(bench, signal):
    assert resets_in(bench, partner_runs(signal, True), ms=5400) == []
    assert resets_in(bench, partner_runs(signal, False), ms=600) == about(300)


def test_a_side_with_no_control_resets_nobody_and_waits_300_ms_once_it_has_it(bench, signal):
    assert signal.wait(ms=6000).own.pin("partner_reset").edges == []
    signal.status()
    assert resets_in(bench, signal, ms=600) == about(300)


def test_the_time_for_a_partner_to_boot_runs_with_no_control_too(bench, signal):
    signal.wait(ms=2000).status()
    assert resets_in(bench, signal, ms=3400) == about(5000 - signal.uptime_ms + 3400)


def test_a_stopped_partner_is_left_alone_until_750_ms_after_its_last_answer(bench, signal):
    partner_runs(signal, True).obey("R")
    partner_runs(signal, False)
    for _ in range(3):
        assert resets_in(bench, partner_says(signal, mode=Mode.FAULTY), ms=600) == []
    assert resets_in(bench, signal, ms=400) == about(150)


def test_an_answer_does_not_cut_short_the_time_for_a_partner_to_boot(bench, signal):
    assert resets_in(bench, partner_says(signal, mode=Mode.BOOTING), ms=4000) == []


@pytest.mark.parametrize("excuse", EXCUSES.values(), ids=EXCUSES)
def test_an_excuse_holds_through_any_silence_while_the_partner_is_stopped(bench, signal, excuse):
    partner_says(partner_runs(signal, True), **excuse).obey("R", ms=600)
    assert resets_in(bench, partner_runs(signal, False), ms=6000) == []


def test_an_excuse_ends_once_the_partner_runs_and_has_not_repeated_it(bench, signal):
    partner_says(partner_runs(signal, True), mode=Mode.MAINTENANCE).obey("R", ms=800)
    assert resets_in(bench, partner_runs(signal, False), ms=600) == about(300)


@pytest.mark.requirement("T14")
def test_the_link_counts_as_up_for_750_ms_after_each_answer(signal):
    def told():
        return signal.status().conditions & (Condition.PARTNER_ALIVE | Condition.SIDE_LINK_UP)

    assert told() == 0
    partner_says(partner_runs(signal, True)).wait(ms=720)
    assert told() == Condition.PARTNER_ALIVE | Condition.SIDE_LINK_UP
    signal.wait(ms=10)
    assert told() == Condition.PARTNER_ALIVE


@pytest.mark.requirement("T15", "T16")
def test_it_leaves_the_head_for_250_ms_after_each_word_that_the_partner_needs_it(signal):
    partner_runs(signal, True).wait(ms=500).hear_partner_in_control(["G"])
    assert signal.wait(ms=240).own.driving() == set()
    assert signal.wait(ms=30).own.driving() == {"R"}


@pytest.mark.requirement("T15", "T16")
def test_it_keeps_stop_lit_beside_a_partner_that_shows_stop_or_has_no_control(signal):
    partner_runs(signal, True).wait(ms=500).hear_partner_in_control(["R"])
    assert signal.wait(ms=50).own.driving() == {"R"}
    assert partner_says(signal, driven=0).wait(ms=50).own.driving() == {"R"}
    assert [level for _, level in signal.own.pin("R").edges] == [1]


@pytest.mark.requirement("T15", "T16")
def test_it_takes_the_head_as_soon_as_the_partner_stops_and_keeps_it_when_that_restarts(signal):
    partner_runs(signal, True).hear_partner_in_control(["G"])
    assert signal.wait(ms=30).own.driving() == set()
    assert partner_runs(signal, False).wait(ms=10).own.driving() == {"R"}
    assert partner_runs(signal, True).wait(ms=30).own.driving() == {"R"}


@pytest.mark.requirement("T15", "T16")
def test_at_boot_it_gives_a_running_partner_450_ms_to_say_that_it_needs_the_head(bench, signal):
    partner_runs(signal, True).own.board.reset()
    reset_us = bench.now_us
    bench.run(ms=1200)
    started_us, lit_us = (
        next(at_us for at_us, level in signal.own.pin(role).edges if level and at_us > reset_us)
        for role in ("enable", "R")
    )
    assert (lit_us - started_us) / 1000 == pytest.approx(450, abs=15)


@pytest.mark.requirement("T4")
def test_what_a_partner_last_sensed_blames_no_lamp_once_the_link_is_down(signal):
    partner_runs(signal, True).terminal.false_feed("R")
    partner_says(signal, sensed=0b0001).obey("Y", ms=1400)
    assert signal.status().fault == Fault.NONE


@pytest.fixture
def partner(bench, tmp_path):
    """The watch alone. It hears these fields, and gives `ask` after so many steps of 1 ms."""
    parts = Parts(bench, tmp_path, "terminal")

    def ask(ask, ms=0, alive=0, **fields):
        code = f"from terminal.partner import Partner\nit = Partner()\nit.hear({said(**fields)})"
        return parts.do(f"{code}\nfor _ in range({ms}): it.step({alive}, False, 1)", ask)

    def said(**fields):
        blank = Indication(*10 * [0], (0, 0, 0, 0), 0, 0, 0)
        return encode(Frame(Address(1, 0), Address(0, 0), replace(blank, **fields)))

    return ask


def test_a_partner_runs_by_its_gate_or_for_750_ms_by_its_word(partner):
    assert [partner("it.runs()", ms, mode=Mode.NORMAL) for ms in (749, 750)] == [True, False]
    assert [partner("it.runs()", 1, alive, mode=Mode.FAULTY) for alive in (0, 1)] == [False, True]


def test_a_partner_that_is_silent_and_stopped_has_no_broken_wire(partner):
    assert not partner("it.wire_broken()", 1100, mode=Mode.NORMAL)


@pytest.mark.requirement("M4")
def test_a_partner_covers_only_what_it_drives_and_for_250_ms(partner):
    says = {"alive": 1, "conditions": Condition.IN_CONTROL, "driven": 0b1010}
    covers = "[it.covers(each) for each in (0b1010, 0b0010, 0b0110)]"
    assert partner(covers, 249, **says) == [True, True, False]
    assert partner(covers, 250, **says) == [False, False, False]


@pytest.mark.requirement("T22")
def test_it_disowns_the_lamps_that_it_senses_and_does_not_drive_for_750_ms(partner):
    told = [partner("it.disowned_lamps()", ms, sensed=0b1010, driven=0b0110) for ms in (749, 750)]
    assert told == [0b1000, 0]
