"""A port with no USB serial number, whose name passes to another board during a reset."""

import pytest

from railbench.boards import load_board
from railbench.errors import RailbenchError
from railbench.flashing import Operator, flash
from railbench.provision.constants import record
from railbench.provision.program import Program
from tests.support.bases import esp32_base
from tests.support.peers.links import needs_pty
from tests.support.peers.repl import Disk, ReplPeer, Reset

pytestmark = [pytest.mark.realtime, needs_pty]

THEIRS = {"main.py": b"theirs"}
SOURCES = {"main.py": b"new"}
REFUSAL = "another board is on this port now (chip 02, not e660)"


def swap(board):
    board.disk, board.unique_id, board.on_reset = Disk(THEIRS), b"\x02", lambda: None


def reset_halfway(board, then):
    def reset_once():
        if "files.rec" in board.disk.files and not board.resets:
            raise Reset(then)

    board.on_command = reset_once


@pytest.mark.parametrize("consent", [(), ("--yes",)])
def test_a_board_that_comes_halfway_is_neither_written_nor_asked_about(railbench, app, consent):
    with ReplPeer() as board:
        reset_halfway(board, lambda: swap(board))
        # A reset that leaves the port open shows only as silence, for as long as the timeout.
        options = ("--board", "pico", "-p", board.url, "--timeout", 4, *consent)
        result = railbench("flash", app, *options)
    assert (result.status, board.disk.files, board.resets) == (1, THEIRS, 2)
    assert REFUSAL in result.err
    assert "wiped" not in result.err


def test_consent_for_one_board_does_not_pass_to_the_next():
    class Person(Operator):
        def ask(self, loss):
            swap(board)
            return True

    with ReplPeer({"notes.txt": b"1"}) as board, pytest.raises(RailbenchError, match="chip 02"):
        flash(Program("user", load_board("pico"), SOURCES), board.url, Person())
    assert board.disk.files == THEIRS


def test_the_board_that_was_asked_its_kind_is_the_one_that_is_written(railbench, app):
    with ReplPeer() as board:
        board.on_reset = lambda: swap(board)
        result = railbench("flash", app, "-p", board.url, "--yes")
    assert (result.status, board.disk.files) == (1, THEIRS)
    assert REFUSAL in result.err


def test_a_terminals_key_does_not_go_to_another_board(railbench):
    constants = {"plan": [], "name": "home", "board": "pico"}
    with ReplPeer({"constants.rec": record(constants), "secrets.rec": b"key"}) as board:
        board.on_reset = lambda: swap(board)
        result = railbench(
            "flash", "loader", "--board", "pico", "-p", board.url, "--yes", "--no-compile"
        )
    assert (result.status, board.disk.files) == (1, THEIRS)
    assert REFUSAL in result.err


@pytest.mark.parametrize("full", [False, True])
def test_a_blank_esp32_that_comes_halfway_gets_no_micropython(tmp_path, full):
    class Person(Operator):
        def ask(self, loss):
            board.deaf = True
            return True

    base = tmp_path / "base.bin"
    base.write_bytes(esp32_base())
    program = Program("user", load_board("esp32"), SOURCES)
    with (
        ReplPeer(THEIRS, build="ESP32_GENERIC", mpy=6 | 3 << 8 | 10 << 10) as board,
        pytest.raises(RailbenchError, match="no MicroPython prompt"),
    ):
        flash(program, board.url, Person(), base=base if full else None, patience_s=5)
