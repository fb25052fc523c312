"""The boards, doctor and console commands."""

import json
import os
import sys

import pytest

from railbench.attached import BoardPort
from railbench.attached.report import event_words
from railbench.attached.watching import Reconnected, watch
from railbench_protocol import encode, stuff
from tests.support.peers.links import needs_pty, wait_for
from tests.support.peers.repl import ReplPeer
from tests.support.protocol.examples import INDICATION, KEY

pytestmark = pytest.mark.realtime

BOOTSEL = (0x2E8A, 0x0003)


def findings(result):
    return {each["subject"]: each for each in json.loads(result.out)}


@needs_pty
def test_boards_lists_each_state_and_disturbs_nothing(railbench, desk, tmp_path):
    with ReplPeer() as idle, ReplPeer() as silent, ReplPeer() as held, ReplPeer() as modem:
        silent.deaf = True
        desk.plug(idle.url, "E661")
        desk.plug(silent.url, "0001", (0x10C4, 0xEA60))
        desk.plug(held.url, "E663")
        desk.plug(modem.url, "1", (0x1199, 0x9071))
        drive = desk.mount(tmp_path / "drive")
        desk.usb_ids = [BOOTSEL, BOOTSEL]
        with BoardPort(held.url):
            listed = {each["port"]: each for each in json.loads(railbench("boards", "--json").out)}
    assert {port: each["state"] for port, each in listed.items()} == {
        idle.url: "repl",
        silent.url: "silent",
        held.url: "unavailable",
        str(drive): "bootsel",
        None: "bootsel",
    }
    assert "another program has the port" in listed[held.url]["problem"]
    assert modem.heard == b""
    assert min(silent.heard) >= 0x20


@needs_pty
def test_without_libusb_boards_still_lists_ports_and_says_what_to_install(railbench, desk):
    desk.has_libusb = False
    with ReplPeer() as board:
        desk.plug(board.url, "E661")
        result = railbench("boards", "--no-ask")
    assert (result.status, board.heard) == (0, b"")
    assert "E661" in result.out
    assert "apt install libusb" in result.err


def test_with_no_board_flash_says_why(railbench, desk, app):
    assert "no board is attached" in railbench("flash", app).err
    desk.usb_ids = [BOOTSEL]
    assert "its drive is not mounted" in railbench("flash", app).err


def test_doctor_passes_a_sound_computer_that_lacks_libusb(railbench, desk):
    desk.has_libusb = False
    result = railbench("doctor", "--json")
    assert result.status == 0
    assert "brew install libusb" in findings(result)["libusb"]["mend"]
    assert findings(result)["mpy-cross"]["level"] == "ok"


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_doctor_names_each_problem_with_its_mend(railbench, desk, monkeypatch, tmp_path):
    desk.plug(str(tmp_path / "ttyACM0"))
    desk.usb_ids = [BOOTSEL]
    monkeypatch.setitem(sys.modules, "esptool", None)
    result = railbench("doctor", "--json")
    problems = {
        name: it["mend"] for name, it in findings(result).items() if it["level"] == "problem"
    }
    assert result.status == 1
    assert problems.keys() == {"esptool", "BOOTSEL", str(tmp_path / "ttyACM0")}
    assert "usermod -aG" in problems[str(tmp_path / "ttyACM0")]


@needs_pty
def test_the_console_keeps_prints_and_frames_in_order_and_follows_a_reset(desk):
    with ReplPeer() as board:
        desk.plug(board.url)
        with BoardPort(board.url) as port:
            events = watch(port, None)
            board.say(b"one\x1b\r\n" + stuff(encode(INDICATION, KEY)) + b"two\r\n")
            assert [next(events) for _ in range(3)] == ["one", INDICATION, "two"]
            board.on_reset = lambda: (desk.ports.clear(), board.new_port(), desk.plug(board.url))
            port.send(b"\x01import machine; machine.reset()\x04")
            assert next(each for each in events if isinstance(each, Reconnected)).url == board.url
    assert event_words(INDICATION).startswith("[indication 101/A > 1/A] boot_id=43690 ")


@needs_pty
def test_the_console_shows_the_traceback_of_a_board_that_ended_at_its_prompt(railbench):
    with ReplPeer({"crash.txt": b"Traceback\nKeyError: 4\n"}) as board:
        shown = json.loads(railbench("console", board.url, "--seconds", 0, "--json").out)
        wait_for(lambda: board.heard.endswith(b"\x02"))
    assert (shown["state"], shown["traceback"]) == ("repl", "Traceback\nKeyError: 4\n")
    assert board.resets == 0


@pytest.mark.parametrize(
    ("board", "status", "words"),
    [("udp://127.0.0.1:1", 2, "over USB only"), (".", 2, "not a Pico's"), ("nope", 1, "no such")],
)
def test_a_wrong_name_for_a_board_gets_one_message(railbench, board, status, words):
    result = railbench("console", board)
    assert (result.status, result.out) == (status, "")
    assert words in result.err


@pytest.mark.parametrize(
    "command",
    [
        ("flash", "terminal", "--board", "pico", "-p"),
        ("boards",),
        ("console",),
        ("atc", "status"),
        ("measurer", "status"),
    ],
    ids=" ".join,
)
def test_a_file_is_no_port_and_a_missing_port_is_a_failure(railbench, tmp_path, command):
    (plain := tmp_path / "plain.txt").write_text("kept")
    result = railbench(*command, plain)
    assert (result.status, result.out, plain.read_text()) == (2, "", "kept")
    assert "no serial port" in result.err
    missing = railbench(*command, tmp_path / "no/such/port")
    assert (missing.status, "no such port" in missing.out + missing.err) == (1, True)


@needs_pty
def test_a_device_of_another_kind_is_no_port(railbench):
    result = railbench("console", os.devnull)
    assert (result.status, "no serial port" in result.err) == (2, True)
