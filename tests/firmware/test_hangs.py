"""What a hang leaves on the pins on the starter wiring, which has no gate to end it."""

import pytest

from railbench_protocol import Address, Frame, ResetCause, encode, stuff
from railbench_protocol.messages import ReplRequest
from tests.firmware.steps import SAFE_MS, altered_firmware, changes, showing

pytestmark = pytest.mark.emulated("hangs the processor")

# The bench's ESP32 reaches its loader this soon after a reset. A real one takes longer.
ESP32_BOOT_MS = 115


def green_ms(bench, signal, hang_after_ms):
    """For how long G outlasts the last message, if the board hangs that long after it."""
    bench.run_until(lambda: bench.logic.sent[-1][0] > bench.now_us - 1000, within_ms=250)
    bench.logic.power_off()
    last_us = bench.logic.sent[-1][0]
    bench.run(ms=(last_us - bench.now_us) / 1000 + hang_after_ms)
    assert signal.lit() == {"G"}
    signal.side("A").hang()
    bench.run(ms=3000)
    return (next(at for at, lamps in signal.history if at > last_us) - last_us) / 1000


@pytest.mark.requirement("T11")
@pytest.mark.parametrize("hang_after_ms", [30, 400, 680])
def test_on_the_starter_wiring_a_hung_pico_keeps_no_permission_past_750_ms(bench, hang_after_ms):
    signal = showing(bench, "G", wiring="starter")
    assert green_ms(bench, signal, hang_after_ms) <= SAFE_MS
    assert signal.side("A").status().reset_cause == ResetCause.WATCHDOG


@pytest.mark.parametrize("loader", [True, False])
def test_a_hung_esp32_keeps_it_only_until_it_has_booted(bench, tmp_path, loader):
    options = {} if loader else {"firmware": altered_firmware(tmp_path)}
    signal = showing(bench, "G", wiring="starter", board="esp32", **options)
    assert SAFE_MS < green_ms(bench, signal, 400) <= SAFE_MS + ESP32_BOOT_MS


@pytest.mark.requirement("T11")
@pytest.mark.parametrize("strict", [False, True])
def test_no_expiry_or_short_pause_resets_a_board_on_the_starter_wiring(bench, strict):
    signal = showing(bench, "G", wiring="starter", strict=strict)
    side = signal.side("A")
    side.hang(ms=80)
    bench.run(ms=1000)
    bench.logic.side("A").power_off()
    bench.run(ms=1500)
    bench.logic.power_off()
    assert changes(bench, signal, ms=2000) == [set(), {"R"}]
    side.hang(ms=900)
    bench.run(ms=2000)
    assert len(side.board.boots) == 1


def test_a_restart_on_request_is_not_cut_short_by_a_permission_that_ends(bench):
    signal = showing(bench, "G", wiring="starter")
    bench.logic.power_off()
    bench.run(ms=(bench.logic.sent[-1][0] - bench.now_us) / 1000 + 680)
    assert signal.lit() == {"G"}
    side = signal.side("A")
    side.board.usb.write(stuff(encode(Frame(Address(0, 0), Address(0, 0), ReplRequest(0)))))
    bench.run(ms=1000)
    assert [cause for _, cause in side.board.boots] == ["power", "firmware"]
