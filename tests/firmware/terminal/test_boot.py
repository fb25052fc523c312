"""Starting, crashing, and getting the network back."""

import pytest

from railbench.provision.constants import CONSTANTS_FILE, SECRETS_FILE, record
from railbench.station import TerminalSpec
from railbench.station.model import Lan
from railbench.terminal.records import terminal_records
from railbench_protocol import ResetCause
from tests.support.firmware.steps import SAFE_MS, altered_firmware, changes, show, showing

DAMAGE = {
    "missing": lambda content: None,
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-10],
    "one bit": lambda content: content[:12] + bytes([content[12] ^ 1]) + content[13:],
    "later format": lambda content: record({"format": 2}),
}


def flashed_board(bench, folder, name, damage):
    spec = TerminalSpec(name="s", id=101, kind="colour-light", board="pico", A="console")
    records = terminal_records(spec, "A", logic_id=1, lan=Lan(), key=bytes(32), wifi=None)
    records[name] = damage(records[name])
    for path, content in records.items():
        if content is not None:
            (folder / path).write_bytes(content)
    return bench.board("pico", firmware=altered_firmware(folder))


def outputs_that_moved(board):
    pins = board.spec.terminal
    return [pin for pin in (*pins.drive, pins.enable, pins.partner_reset) if board.pin(pin).edges]


@pytest.mark.requirement("T6")
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("name", [CONSTANTS_FILE, SECRETS_FILE])
def test_with_a_bad_record_nothing_is_driven_and_the_board_says_so(bench, tmp_path, name, damage):
    board = flashed_board(bench, tmp_path, name, DAMAGE[damage])
    bench.run(ms=10_000)
    assert outputs_that_moved(board) == []
    assert "nothing is driven" in board.console
    assert len(board.boots) == 1


def test_the_same_board_with_whole_records_runs(bench, tmp_path):
    board = flashed_board(bench, tmp_path, CONSTANTS_FILE, lambda content: content)
    bench.run(ms=1000)
    assert board.spec.terminal.enable in outputs_that_moved(board)


@pytest.mark.requirement("T6", "T12")
@pytest.mark.parametrize("wiring", ["full", "starter"])
@pytest.mark.emulated("reads the flash of a board that runs")
def test_a_crash_goes_dark_at_once_and_leaves_its_traceback_and_cause(bench, tmp_path, wiring):
    line = "            scan()\n"
    crash = "            assert core.uptime.seconds < 2, 'planted'\n"
    firmware = altered_firmware(tmp_path, ("terminal/loop.py", line, line + crash))
    signal = showing(bench, "G", doubled=False, wiring=wiring, firmware=firmware)
    side = signal.side("A")
    bench.run_until(lambda: "planted" in side.board.console, within_ms=3000)
    assert signal.lit() == set()
    show(bench, signal, "G", within_ms=2000)
    assert side.status().reset_cause == ResetCause.CRASH
    side.power_off()
    side.power_on()
    assert side.status().reset_cause == ResetCause.POWER
    assert b"AssertionError: planted" in side.board.files()["crash.txt"]


@pytest.mark.requirement("T12")
@pytest.mark.parametrize("board", ["pico", "esp32-w5500"])
@pytest.mark.emulated("hangs the processor")
def test_the_watchdog_restarts_a_hung_board_which_then_says_why(bench, board):
    signal = showing(bench, "G", doubled=False, board=board)
    signal.side("A").hang()
    bench.run(ms=1200)
    show(bench, signal, "G", within_ms=2000)
    assert signal.side("A").status().reset_cause == ResetCause.WATCHDOG


@pytest.mark.requirement("T12")
@pytest.mark.parametrize("board", ["pico-w", "esp32", "w5500-evb-pico", "esp32-w5500"])
@pytest.mark.emulated("takes the carrier away")
def test_a_lost_network_gives_a_steady_stop_and_control_returns_with_it(bench, board):
    signal = showing(bench, "G", doubled=False, board=board)
    side = signal.side("A")
    side.board.unplug_network()
    assert changes(bench, signal, ms=SAFE_MS + 3000) == [set(), {"R"}]
    side.board.plug_network()
    # Two seconds, and one more for the radio to join.
    show(bench, signal, "G", within_ms=3000)
    assert len(side.board.boots) == 1
