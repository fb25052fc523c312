"""What the terminal's own `main.py` does, with no loader to do it first."""

import pytest

from railbench.provision.constants import CONSTANTS_FILE, SECRETS_FILE, record
from railbench.provision.sources import application_files
from railbench.station import TerminalSpec
from railbench.station.model import Lan
from railbench.terminal.records import terminal_records
from railbench_protocol import (
    Address,
    Check,
    Frame,
    StatusRequest,
    Unstuffer,
    decode,
    encode,
    stuff,
)
from railbench_protocol.messages import ReplRequest
from tests.support.firmware.steps import saved

pytestmark = [pytest.mark.requirement("T6"), pytest.mark.emulated("gives a board its own files")]

KEY = bytes(range(32))


def records(key):
    spec = TerminalSpec(name="s", id=101, kind="colour-light", board="pico", A="console")
    return terminal_records(spec, "A", logic_id=1, lan=Lan(), key=key, wifi=None)


@pytest.fixture
def flashed(bench, tmp_path):
    def build(files, key=KEY):
        files = application_files("terminal") | records(key) | files
        board = bench.board("pico", saved(files, tmp_path))
        bench.run(ms=50)
        return board

    return build


def sent(message, key=None):
    return stuff(encode(Frame(Address(1, 0), Address(101), message), key))


@pytest.mark.parametrize(
    "files",
    [{CONSTANTS_FILE: b""}, {SECRETS_FILE: b""}, {SECRETS_FILE: record({"key": None})}],
    ids=["no constants", "no secrets", "no key"],
)
def test_without_its_records_it_says_one_line_and_stops(bench, flashed, files):
    board = flashed(files)
    bench.run(ms=10_000)
    assert board.console.endswith("nothing is driven. Flash the board again.\n")
    assert (list(board.edges), len(board.boots)) == ([], 1)


@pytest.mark.requirement("T13")
def test_a_key_that_came_after_its_constants_counts(bench, flashed):
    board = flashed({SECRETS_FILE: record({"key": KEY.hex(), "wifi": None})}, key=None)
    board.usb.write(sent(StatusRequest(1), KEY))
    bench.run(ms=50)
    (answer,) = Unstuffer().feed(board.usb.read())
    assert decode(answer, KEY).message.checks_off == Check.PARTNER


def test_it_stays_stopped_on_request(bench, flashed):
    board = flashed({})
    board.usb.write(sent(ReplRequest(0)))
    bench.run(ms=10_000)
    assert board.console.endswith("Reset to start again.\n")
    assert (list(board.edges)[-1][0] < 500_000, len(board.boots)) == (True, 2)


def test_a_hang_as_it_loads_ends_after_eight_seconds(bench, flashed):
    board = flashed({"terminal/loop.py": b"import time\ntime.sleep(99)"})
    bench.run(ms=8100)
    assert [(at_us // 100_000, cause) for at_us, cause in board.boots[1:]] in (
        [(79, "watchdog")],
        [(80, "watchdog")],
    )


def test_a_crash_puts_every_output_low_at_once(bench, flashed):
    crash = b"def run(constants, secrets, outputs):\n    outputs.drive(15)\n    1 // 0"
    board = flashed({"terminal/loop.py": crash})
    assert [level for _, _, level in board.edges] == [*4 * [1], *4 * [0]]
    bench.run(ms=700)
    assert (len(board.boots), "ZeroDivisionError" in board.console) == (2, True)


def test_a_watchdog_that_was_about_to_bite_does_not_cut_a_crashs_restart_short(bench, flashed):
    crash = b"from machine import WDT\ndef run(*given):\n    WDT(timeout=60)\n    1 // 0"
    board = flashed({"terminal/loop.py": crash})
    bench.run(ms=700)
    assert [cause for _, cause in board.boots] == ["power", "firmware"]


@pytest.mark.requirement("M4")
@pytest.mark.parametrize(("folder", "said"), [("/", ["runs"]), ("/bank0", ["judged", "runs"])])
def test_only_in_a_bank_does_it_judge_its_probation_and_that_comes_first(flashed, folder, said):
    main = f"import os, sys\nsys.path.append('/')\nos.chdir('{folder}')\nimport terminal.main"
    files = {
        "main.py": main.encode(),
        "terminal/main.py": application_files("terminal")["main.py"],
        f"bank0/{CONSTANTS_FILE}": records(KEY)[CONSTANTS_FILE],
        "maintenance/probation.py": b"def judge_own_bank():\n    print('judged')",
        "terminal/loop.py": b"def run(*given):\n    print('runs')",
    }
    assert flashed(files).console.split() == said
