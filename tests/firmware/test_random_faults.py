"""Random fault scripts, and proof that their invariants catch a firmware with a defence removed."""

import pytest

from tests.firmware.invariants import Commands, illegal_lamps, output_changes, uncommanded_outputs
from tests.firmware.scripts import any_faults, single_faults
from tests.firmware.steps import altered_firmware, lans, showing

# Both channels lose the check, or their comparison would catch it first.
NO_AGE_CHECK = (
    ("terminal/direct_channel.py", "stamp_ms - held_ms\n", "stamp_ms - held_ms and 0\n"),
    (
        "terminal/inverse_channel.py",
        "_SPENT if standing < ~20 else standing - wire.LIFETIME_MS",
        "~wire.LIFETIME_MS",
    ),
)
NO_YIELD = (("terminal/signal_head.py", "outside = lit & ~permitted", "outside = 0"),)
ONE_LOGIC_SIDE = (
    (
        "terminal/exchange.py",
        "if kind == wire.KIND_CONTROL:",
        "if kind == wire.KIND_CONTROL and not frame[wire.HEADER_SOURCE_SIDE]:",
    ),
)


@pytest.mark.requirement("T11", "T16")
@pytest.mark.parametrize("seed", range(9))
@pytest.mark.emulated("makes a bench of its own, to hang sides and stick any pin")
def test_any_faults_give_no_uncommanded_or_illegal_output(seed):
    assert any_faults(seed) == []


@pytest.mark.requirement("T15")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.emulated("makes a bench of its own, to hang sides")
def test_one_fault_at_a_time_changes_no_output(seed):
    assert single_faults(seed) == []


@pytest.mark.requirement("T11")
@pytest.mark.parametrize("edits", [(), NO_AGE_CHECK], ids=["whole", "altered"])
def test_a_firmware_with_no_age_check_is_caught(bench, tmp_path, edits):
    commands = Commands(bench)
    signal = showing(bench, "G", firmware=altered_firmware(tmp_path, *edits))
    for lan in lans(bench, signal):
        lan.delay(ms=900)
    bench.run(ms=2500)
    assert bool(uncommanded_outputs(bench, signal, commands)) == bool(edits)


@pytest.mark.requirement("T16")
@pytest.mark.parametrize("edits", [(), NO_YIELD], ids=["whole", "altered"])
def test_a_firmware_that_does_not_yield_is_caught(bench, tmp_path, edits):
    signal = showing(bench, "G", firmware=altered_firmware(tmp_path, *edits))
    signal.cut_side_link()
    bench.lan("B").cut()
    bench.run(ms=1500)
    assert bool(illegal_lamps(bench, signal)) == bool(edits)


@pytest.mark.requirement("T15")
@pytest.mark.parametrize("edits", [(), ONE_LOGIC_SIDE], ids=["whole", "altered"])
def test_a_firmware_that_hears_only_one_logic_side_is_caught(bench, tmp_path, edits):
    signal = showing(bench, "G", firmware=altered_firmware(tmp_path, *edits))
    since_us = bench.now_us
    bench.logic.side("A").power_off()
    bench.run(ms=1500)
    assert bool(output_changes(signal, since_us)) == bool(edits)
