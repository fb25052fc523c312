"""Each of the terminal's invariants catches a firmware with a defence removed."""

import pytest

from railbench_hil.invariants.boards import crashes
from railbench_hil.invariants.terminal import (
    disobedience,
    illegal_lamps,
    output_changes,
    uncommanded_outputs,
)
from railbench_hil.invariants.terminal_hazards import hazards
from tests.support.firmware.steps import altered_firmware, lans
from tests.support.planted import flaws
from tests.support.planted.flaws import whole_and

pytestmark = pytest.mark.emulated("it runs a broken firmware")


@pytest.fixture
def obeying(bench, tmp_path, edits):
    def build(command, kind="colour-light", **options):
        firmware = altered_firmware(tmp_path, *edits) if edits else None
        terminal = bench.terminal(kind, firmware=firmware, **options)
        assert disobedience(bench, terminal, command) == []
        return terminal

    return build


@pytest.mark.requirement("T11")
@whole_and(flaws.NO_AGE_CHECK)
@pytest.mark.parametrize(
    ("kind", "command"), [("colour-light", "G"), ("point", "reverse"), ("io", ["out3"])]
)
def test_a_firmware_with_no_age_check_is_caught(bench, obeying, edits, kind, command):
    terminal = obeying(command, kind, doubled=False)
    bench.lan("A").delay(ms=900)
    bench.run(ms=1500)
    assert bool(uncommanded_outputs(bench, terminal)) == bool(edits)


@pytest.mark.requirement("T11")
@whole_and(flaws.LONG_LIFE)
def test_a_permission_that_lasts_20_ms_too_long_is_caught(bench, obeying, edits):
    signal = obeying("YG")
    for lan in lans(bench, signal):
        lan.cut()
    bench.run(ms=1000)
    assert len(uncommanded_outputs(bench, signal)) == (2 if edits else 0)


@pytest.mark.requirement("T16")
@whole_and(flaws.NO_YIELD)
def test_a_firmware_that_does_not_yield_is_caught(bench, obeying, edits):
    signal = obeying("G")
    signal.cut_side_link()
    bench.lan("B").cut()
    bench.run(ms=1500)
    assert bool(illegal_lamps(bench, signal)) == bool(edits)


@pytest.mark.requirement("T15")
@whole_and(flaws.ONE_LOGIC_SIDE)
def test_a_firmware_that_hears_only_one_logic_side_is_caught(bench, obeying, edits):
    signal = obeying("G")
    since_us = bench.now_us
    bench.logic.side("A").power_off()
    bench.run(ms=1500)
    assert bool(output_changes(signal, since_us)) == bool(edits)


@pytest.mark.requirement("T12")
@whole_and(flaws.DARK_AFTER_A_PAUSE)
def test_one_side_that_stays_dark_is_caught_though_the_other_shows(bench, obeying, edits):
    signal = obeying("G")
    signal.side("B").hang(ms=50)
    assert bool(disobedience(bench, signal, "Y")) == bool(edits)
    assert signal.aspect() == "Y"


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ((), []),
        (flaws.THROWS_ON_AN_EMPTY_FRAME, ["threw IndexError", "reset by its firmware"]),
        (flaws.BLOCKS_ON_AN_EMPTY_FRAME, ["reset by its watchdog"]),
    ],
    ids=["whole", "throws", "blocks"],
)
def test_a_crash_is_caught_though_the_board_comes_back(bench, obeying, words):
    signal = obeying("G", doubled=False)
    bench.lan("A").inject(b"", signal.side("A"))
    bench.run(ms=1200)
    assert disobedience(bench, signal, "Y") == []
    assert all(word in breach for word, breach in zip(words, crashes(bench), strict=True))


@pytest.mark.parametrize("edits", [flaws.BLOCKS_ON_AN_EMPTY_FRAME])
def test_a_hang_excuses_one_reset_of_that_board_alone(bench, obeying):
    boards = [obeying("G", doubled=False).side("A") for _ in range(2)]
    boards[0].hang()
    bench.run(ms=2000)
    assert (len(crashes(bench)), crashes(bench, hung=True)) == (1, [])
    for board in boards:
        bench.lan("A").inject(b"", board)
    bench.run(ms=1200)
    blamed = [breach.split()[0] for breach in crashes(bench, hung=True)]
    assert blamed == ["colour-light-1.A", "colour-light-2.A"]


@pytest.mark.requirement("T19")
def test_an_output_that_pulses_with_no_command_is_a_hazard(bench, tmp_path):
    pulses = (
        "        self.passes = getattr(self, 'passes', 0) + 1\n"
        "        if self.mode == MODE_NORMAL and not self.in_control and self.passes % 4:\n"
        "            driven = self.driven = driven | 1\n"
        "        return driven\n"
    )
    firmware = altered_firmware(tmp_path, ("terminal/core.py", "        return driven\n", pulses))
    io = bench.terminal("io", doubled=False, firmware=firmware)
    bench.run(ms=3000)
    bench.logic.power_off()
    bench.run(ms=2000)
    assert "was on with no live command" in hazards(bench, io)[-1]
