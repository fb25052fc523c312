"""The commands against the real firmware, on emulated boards that they reach through ptys."""

import json
import os
import select
import subprocess
import sys
from contextlib import contextmanager

import pytest

from railbench.attached import BoardPort, identify
from railbench.attached.watching import watch
from railbench.boards import load_board
from railbench.errors import RailbenchError
from railbench.flashing import Operator, flash
from railbench.provision.program import Program
from railbench.provision.recipe import Recipe
from tests.support.paths import ROOT
from tests.support.peers.links import DEADLINE_S, needs_pty, wait_for

pytestmark = [pytest.mark.realtime, needs_pty]

RAILBENCH = [sys.executable, "-m", "railbench"]
STARTER = ROOT / "examples/starter.toml"
PROGRAM = Recipe("terminal").program(load_board("pico"))


@contextmanager
def emulated(station, *options):
    command = [*RAILBENCH, "emulate", station, "--json", "--free-ports", *options]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())["terminals"]
        finally:
            process.terminate()


@pytest.fixture(params=["virtual", "rp2040"])
def tier(request):
    if request.param == "rp2040":
        request.getfixturevalue("pico_uf2")
    return request.param


@pytest.fixture
def update(pico, tier):
    """Flashes in the form that the board holds already, so that little has to be sent."""
    return lambda program, operator=None: flash(program, pico, operator, compiled=tier == "rp2040")


@pytest.fixture
def pico(tier, tmp_path):
    with emulated(STARTER, "--bench", tier, "--links", tmp_path / "links.toml") as terminals:
        yield terminals["signal"]["A"]["console"]


@contextmanager
def at_a_keyboard(*arguments):
    """Runs a command on a terminal. `reply(seen, keys)` types once that text has been shown."""
    near, far = os.openpty()
    shown = bytearray()

    def has_shown(text):
        if select.select([near], [], [], 0)[0]:
            shown.extend(os.read(near, 4096))
        return text in shown

    def reply(seen, keys):
        wait_for(lambda: has_shown(seen))
        shown.clear()
        os.write(near, keys)

    with subprocess.Popen([*RAILBENCH, *arguments], stdin=far, stdout=far, stderr=far) as process:
        try:
            yield reply
            wait_for(lambda: has_shown(b"") and process.poll() is not None)
        finally:
            process.kill()
            os.close(near)
            os.close(far)
    assert process.returncode == 0, shown.decode()


def running_at(url):
    with BoardPort(url) as port:
        return identify(port)


def test_a_flashed_terminal_reports_its_hash_and_needs_no_second_flash(railbench, pico, tmp_path):
    result = railbench("flash", "terminal", "-p", pico, "--board", "pico", "--yes", "--json")
    assert "main.py" in json.loads(result.out)["written"], result.err
    (listed,) = json.loads(railbench("boards", pico, "--timeout", 30, "--json").out)
    assert listed["running"] == {
        "application": "terminal",
        "board": "pico",
        "terminal_id": 101,
        "side": "A",
        "reset_cause": "requested",
        "has_traceback": False,
        "source_hash": PROGRAM.source_hash,
    }
    again = railbench("flash", "terminal", "--station", tmp_path / "links.toml", "--json")
    assert json.loads(again.out)["written"] == []


def test_an_abandoned_flash_leaves_no_program_and_can_be_run_again(pico, update):
    class Leaves(Operator):
        def progress(self, done_bytes, total_bytes):
            if done_bytes > total_bytes - 1000:
                raise KeyboardInterrupt

    tables = {f"table{number}.bin": bytes([number]) * 2000 for number in range(4)}
    program = Program("terminal", PROGRAM.board, PROGRAM.sources | tables)
    with pytest.raises(KeyboardInterrupt):
        update(program, Leaves(agrees=True))
    written = update(program).written
    assert "main.py" in written
    assert "table0.bin" not in written
    assert running_at(pico).source_hash == program.source_hash


def test_a_terminal_that_crashes_at_every_start_is_reported_and_can_be_mended(pico, update):
    broken = PROGRAM.sources | {"terminal/signal_head.py": b"raise KeyError('no head')\n"}
    with pytest.raises(RailbenchError, match="KeyError: no head"):
        update(Program("terminal", PROGRAM.board, broken), Operator(agrees=True))
    update(PROGRAM)
    assert running_at(pico)[4:] == ("requested", False, PROGRAM.source_hash)


def test_a_users_program_replaces_a_terminal_and_then_itself_under_its_watchdog(pico, app):
    def with_sum(of):
        (app / "main.py").write_text(
            "import fast, machine, time\ndog = machine.WDT(timeout=1000)\n"
            f"while not dog.feed():\n    print('sum', fast.add({of}))\n    time.sleep_ms(100)\n"
        )

    with_sum("2, 3")
    with at_a_keyboard("flash", app, "-p", pico, "--board", "pico") as reply:
        reply(b"Go ahead? [y/N]", b"y\n")
    with_sum("4, 5")
    assert "main.py" in flash(Recipe(str(app)).program(PROGRAM.board), pico).written
    with BoardPort(pico) as port:
        assert "sum 9" in watch(port, DEADLINE_S)


def test_the_repl_opens_with_the_outputs_low_and_the_terminal_returns(pico):
    with at_a_keyboard("console", pico, "--repl") as reply:
        reply(b">>> ", b"import machine; print('red', machine.Pin(2).value())\n")
        reply(b"red 0", b"\x1d")
    assert running_at(pico).reset_cause == "requested"
