import json
import math

import pytest

from railbench.attached import BoardPort, find_port
from railbench.attached.repl import Repl
from railbench.boards import load_board
from railbench.errors import RailbenchError
from railbench.flashing import Operator, flash
from railbench.flashing.remote import RemoteFiles
from railbench.flashing.sync import losses, replace_files
from railbench.provision.constants import record
from railbench.provision.mpy import MpyFormat
from railbench.provision.program import Program
from railbench.provision.sources import folder_files
from tests.support.peers.links import needs_pty
from tests.support.peers.repl import ReplPeer, Reset

pytestmark = [pytest.mark.realtime, needs_pty]

PICO = load_board("pico")


@pytest.fixture
def program(app):
    return Program("user", PICO, folder_files(app))


def test_the_only_board_is_found_asked_its_kind_and_flashed(railbench, desk, app, program):
    with ReplPeer() as board:
        desk.plug(board.url)
        result = railbench("flash", app, "--json")
    assert board.disk.files == program.files("armv6m")
    summary = json.loads(result.out)
    assert (summary["route"], summary["board"]) == ("repl", "pico")
    assert summary["source_hash"] == program.source_hash
    assert "100%" in result.err


def test_a_linked_folder_and_an_empty_one_reach_the_board(app, tmp_path):
    (app / "lib").rename(tmp_path / "shared")
    (app / "lib").symlink_to(tmp_path / "shared")
    (app / "logs" / "old").mkdir(parents=True)
    (app / "logs" / "old" / ".gitkeep").touch()
    program = Program("user", PICO, folder_files(app))
    with ReplPeer() as board:
        assert {"lib/fast.mpy", "logs/old/"} <= set(flash(program, board.url).written)
        assert flash(program, board.url).written == []
    assert "lib/fast.mpy" in board.disk.files
    assert "logs/old" in board.disk.folders


def test_only_what_changed_is_written(program):
    changed = Program("user", PICO, program.sources | {"lib/fast.py": b"add = max\n"})
    with ReplPeer(program.files("armv6m")) as board:
        assert flash(program, board.url).written == []
        assert flash(changed, board.url).written == ["lib/fast.mpy", "main.py", "build.rec"]
    assert board.disk.files == changed.files("armv6m")
    assert board.resets == 2


def test_cut_off_after_any_command_no_mixed_program_starts_and_a_second_run_ends_it():
    old_sources = {"boot.py": b"1", "main.py": b"1", "a/x.py": b"1", "b": b"1", "same.py": b"1"}
    new_sources = {"boot.py": b"2", "main.py": b"2", "a": b"2", "b/y.py": b"2", "same.py": b"1"}
    old, new = (Program("user", PICO, each).files() for each in (old_sources, new_sources))

    def finish(files):
        with ReplPeer(files) as board, BoardPort(board.url) as port:
            remote = RemoteFiles(Repl(port))
            assert losses(remote, new) == ""
            replace_files(remote, new, Operator())
        assert board.disk.files == new
        return board.history

    states = {frozenset(files.items()) for files in finish(old)}
    assert len(states) > 15
    for files in map(dict, states):
        held = {path: files[path] for path in files.keys() & {*old_sources, *new_sources}}
        if "main.py" in files or "build.rec" in files:
            assert held in (old_sources, new_sources)
        if "build.rec" in files:
            assert files["build.rec"] == (old if held == old_sources else new)["build.rec"]
        if "boot.py" in files:
            assert held | {"main.py": files["boot.py"]} in (old_sources, new_sources)
        finish(files)


def test_a_cable_pulled_halfway_gets_one_message(railbench, app):
    with ReplPeer() as board:
        board.on_command = lambda: "table.bin" in board.disk.files and board.unplug()
        result = railbench("flash", app, "--board", "pico", "-p", board.url, "--timeout", 3)
    assert result.status == 1
    assert "link lost" in result.err
    assert "main.py" not in board.disk.files


@pytest.mark.requirement("T17")
def test_flashing_carries_on_after_a_partners_three_resets(desk, program):
    def reenumerate():
        desk.ports.clear()
        board.new_port()
        desk.plug(board.url)

    def reset_at_each_new_file():
        if board.resets < min(3, len(board.disk.files.keys() - {"railbench.part"})):
            raise Reset(reenumerate)

    with ReplPeer() as board:
        desk.plug(board.url)
        board.on_command = reset_at_each_new_file
        flash(program, board.url)
    assert (board.disk.files, board.resets) == (program.files("armv6m"), 4)


def test_files_that_are_not_ours_are_wiped_only_with_consent(railbench, app, program):
    theirs = {"main.py": b"print(1)", "logs/thesis.csv": b"1,2"}
    with ReplPeer(theirs) as board:
        refused = railbench("flash", app, "--board", "pico", "-p", board.url)
        assert (refused.status, board.disk.files, board.resets) == (1, theirs, 1)
        assert "'logs/thesis.csv', 'main.py'. Add --yes" in refused.err
        assert railbench("flash", app, "--board", "pico", "-p", board.url, "--yes").status == 0
    assert (board.disk.files, board.disk.folders) == (program.files("armv6m"), {"lib"})


def test_the_board_runs_on_while_a_person_decides(program):
    class Person(Operator):
        def ask(self, loss):
            return board.resets == 1 and "notes.txt" in loss

    with ReplPeer(program.files("armv6m") | {"notes.txt": b"mine"}) as board:
        flash(program, board.url, Person())
    assert board.disk.files == program.files("armv6m")


def test_making_a_board_another_terminal_needs_consent(program):
    def as_side(side):
        constants = {"constants.rec": record({"name": "home", "id": 7, "side": side})}
        return Program("user", PICO, program.sources | constants)

    with (
        ReplPeer(as_side(1).files("armv6m")) as board,
        pytest.raises(RailbenchError, match=r"is side B of 'home' \(ID 7\)"),
    ):
        flash(as_side(0), board.url)


def test_a_new_esp32s_own_boot_file_is_no_loss(program):
    esp32 = Program("user", load_board("esp32"), program.sources)
    stock = {"boot.py": b"# This file is executed on every boot\n#import esp\n"}
    with ReplPeer(stock, build="ESP32_GENERIC-SPIRAM", mpy=6 | 3 << 8 | 10 << 10) as board:
        flash(esp32, board.url)
    assert board.disk.files == esp32.files("xtensawin")


def test_a_file_that_reads_back_wrong_never_gets_its_name(program):
    with ReplPeer() as board:
        board.disk.mangle = lambda data: data.replace(b"\xf0\xf1", b"\xf0\xf0")
        with pytest.raises(RailbenchError, match=r"table\.bin reads back wrong"):
            flash(program, board.url)
    assert not {"table.bin", "main.py"} & board.disk.files.keys()


def test_a_program_that_crashes_at_its_start_is_a_failure(program):
    with ReplPeer() as board:
        board.start_up = b"Traceback (most recent call last):\r\nKeyError: 4\r\nMicroPython v1"
        with pytest.raises(RailbenchError, match=r"fail to start:\n.*\nKeyError: 4$"):
            flash(program, board.url)


def test_a_board_may_offer_only_its_normal_prompt_for_two_seconds(program):
    with ReplPeer() as board:
        board.raw_after_s = 2
        flash(program, board.url)
    assert board.disk.files == program.files("armv6m")


def test_a_board_that_never_offers_the_raw_prompt_is_sent_no_code(program):
    with ReplPeer() as board:
        board.raw_after_s = math.inf
        with pytest.raises(RailbenchError, match="did not enter MicroPython's raw REPL"):
            flash(program, board.url, patience_s=2)
    assert b"import" not in board.heard


def test_a_board_that_says_nothing_is_pointed_to_a_reset_and_then_bootsel(program):
    with ReplPeer() as board:
        board.deaf = True
        with pytest.raises(RailbenchError, match=r"no MicroPython prompt.*Reset.*BOOTSEL"):
            flash(program, board.url, patience_s=1)


def test_a_port_that_returns_under_another_name_is_followed(desk, program):
    def rename():
        desk.ports.clear()
        board.new_port()
        desk.plug(board.url, "E661")

    with ReplPeer() as board, ReplPeer() as neighbour:
        first_name, board.on_reset = board.url, rename
        desk.plug(board.url, "E661")
        desk.plug(neighbour.url, "E662")
        assert flash(program, "e661").port == board.url != first_name
        assert find_port("E661") == board.url
    assert neighbour.heard == b""


def test_a_port_that_does_not_return_is_a_failure(desk, program):
    with ReplPeer() as board:
        desk.plug(board.url)
        board.on_reset = lambda: (desk.ports.clear(), board.unplug())
        with pytest.raises(RailbenchError, match="has left USB"):
            flash(program, board.url, patience_s=3)
    with pytest.raises(RailbenchError, match="no board with the USB serial number E660"):
        find_port("E660", timeout_s=0.1)


def test_of_two_boards_none_is_touched_unless_named(railbench, desk, app):
    with ReplPeer() as first, ReplPeer() as second:
        desk.plug(first.url, "E661")
        desk.plug(second.url, "E662")
        for naming in ((), ("-p", "hwgrep://2E8A:0005")):
            result = railbench("flash", app, *naming)
            assert result.status == 2
            assert first.url in result.err
            assert second.url in result.err
    assert first.heard == second.heard == b""


@pytest.mark.parametrize(
    ("micropython", "words"),
    [
        ({"mpy": 6 | 2 << 8 | 4 << 10}, "6.3 for armv6m, but the board loads version 6.2"),
        ({"mpy": 7 | 4 << 10}, "but the board loads version 7.0"),
        ({"version": (1, 24, 1)}, "has MicroPython 1.24.1, but a pico needs 1.25"),
        ({"build": "RPI_PICO_W"}, "has the RPI_PICO_W build"),
    ],
)
def test_a_micropython_that_cannot_run_the_program_keeps_its_own(
    railbench, app, micropython, words
):
    with ReplPeer({"main.py": b"old"}, **micropython) as board:
        result = railbench("flash", app, "--board", "pico", "-p", board.url, "--yes")
    assert (result.status, board.disk.files, board.resets) == (2, {"main.py": b"old"}, 1)
    assert words in result.err
    assert "--full" in result.err


def test_sources_go_where_the_mpy_version_does_not_fit(program):
    with ReplPeer(mpy=7 | 4 << 10) as board:
        flash(program, board.url, compiled=False)
    assert board.disk.files == program.files()


@pytest.mark.parametrize(
    ("file", "loads"),
    [
        ((6, 0, ""), True),
        ((5, 0, ""), False),
        ((6, 3, "armv6m"), True),
        ((6, 3, "armv7emsp"), True),
        ((6, 3, "armv7emdp"), False),
        ((6, 3, "armv6"), False),
        ((6, 2, "armv6m"), False),
    ],
)
def test_what_a_pico_2_loads(file, loads):
    assert MpyFormat.of_board(6 | 3 << 8 | 7 << 10).loads(MpyFormat(*file)) == loads
