"""Frames that pass the CRC and hold anything, for each application on the real MicroPython.

Bytes that are no frame are in tests/firmware/common/test_codecs.py and test_noise.py.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railbench.flashing.operator import Operator
from railbench.maintenance import RefusedError, steps
from railbench.provision.banks import INDEX_FILE, Bank, make_bank
from railbench.provision.constants import CONSTANTS_FILE, read_record
from railbench.provision.sources import BUILD_FILE, application_files
from railbench_protocol import (
    Address,
    Control,
    Fault,
    Frame,
    Mode,
    Side,
    Unstuffer,
    decode,
    encode,
    stuff,
)
from railbench_protocol.atc import AtcRequest, AtcSetWheel, AtcState, AtcStatus
from railbench_protocol.catalogue import all_messages
from railbench_protocol.maintenance import Action, MaintenanceCommand
from railbench_protocol.measurer import MeasurerCommand, ReadingsRequest
from railbench_protocol.messages import ReplRequest
from railbench_protocol.rig import RigAction, RigCommand, RigResult, RigWave
from tests.support.firmware.jobs import in_maintenance
from tests.support.firmware.sender import Sender
from tests.support.firmware.steps import saved, show, showing, start
from tests.support.formats.caps import capped_bench
from tests.support.formats.damage import VALUES, of_tree
from tests.support.protocol.strategies import field_values, messages

pytestmark = pytest.mark.emulated("writes into links that a rig cannot reach")

HOST = Address(1, Side.A)
# That one stops the program, as it should.
ANY = messages(*(kind for kind in all_messages() if kind is not ReplRequest))
RESTARTS = (Action.RESET, Action.SET_MODE, Action.SET_KEY)


def changes_to(kind):
    """For a real message, which is fresh, so that most of its fields are looked at."""
    fields = [st.tuples(st.just(name), each) for name, each in field_values(kind).items()]
    return st.lists(st.one_of(fields), min_size=1, max_size=3).map(dict)


def framed(message):
    return stuff(encode(Frame(HOST, Address(0), message)))


def sealed(content):
    line = json.dumps(content).encode() + b"\n"
    return line + hashlib.sha256(line).hexdigest().encode() + b"\n"


def assert_never_stopped(*boards):
    for board in boards:
        assert "Traceback" not in board.console
        assert [cause for _, cause in board.boots] == ["power"]


@pytest.mark.requirement("T14")
def test_a_terminal_takes_any_message_on_any_link(bench, fuzzing):
    signal = showing(bench, "G", keyed=False)
    side, lan = signal.side("A"), bench.lan("A")
    side_link = side.board.uart(side.board.spec.terminal.link_uart)
    writes = {
        "LAN": lambda frame: lan.inject(frame, to=side),
        "console": lambda frame: side.board.usb.write(stuff(frame)),
        "side link": lambda frame: side_link.write(stuff(frame)),
    }
    sender = Sender(bench, signal)

    @fuzzing
    @given(ANY, changes_to(Control), st.sampled_from(list(writes)))
    @capped_bench(bench)
    def send(message, changes, link):
        real = decode(sender.frame("G"))
        writes[link](encode(real._replace(message=replace(real.message, **changes))))
        writes[link](encode(Frame(HOST, Address(signal.spec.id, Side.A), message)))
        bench.run(ms=50)
        assert_never_stopped(side.board)

    send()
    assert side.status().fault == Fault.NONE


@pytest.mark.requirement("M3")
def test_a_terminal_in_maintenance_takes_any_command_and_any_bank(bench, fuzzing):
    signal = start(bench, bench.terminal("colour-light", doubled=False))
    maintainer, session = in_maintenance(bench, signal)
    board, before = signal.side("A").board, session.state()
    own = board.files()
    records = {name: read_record(own[name]) for name in (CONSTANTS_FILE, BUILD_FILE)}
    commands = messages(MaintenanceCommand).filter(lambda each: each.action not in RESTARTS)
    spoilt = st.sampled_from([*records, INDEX_FILE])
    not_even_a_table = st.sampled_from(VALUES)

    @fuzzing
    @given(commands, spoilt, st.data())
    @capped_bench(bench)
    def send(command, name, data):
        def content(path, tree):
            return sealed(data.draw(of_tree(tree) | not_even_a_table) if path == name else tree)

        files = {path: content(path, tree) for path, tree in records.items()} | {"main.py": b"1"}
        listed = [[at, len(of), hashlib.sha256(of).hexdigest()[:32]] for at, of in files.items()]
        index = content(INDEX_FILE, {"format": 1, "files": listed, "nonce": command.serial})
        with suppress(RefusedError):
            session.do(command.action, command.value, command.index_bytes, bytes(command.data))
        with suppress(RefusedError):
            steps.download(session, Bank("", {INDEX_FILE: index} | files), Operator())
        assert session.state().boot_id == before.boot_id, board.console

    send()
    maintainer.set_mode("normal")
    show(bench, signal, "G")


@pytest.mark.requirement("M5")
def test_no_build_record_in_a_download_stops_the_loader(bench):
    signal = start(bench, bench.terminal("colour-light", doubled=False))
    _, session = in_maintenance(bench, signal)
    board = signal.side("A").board
    files = {CONSTANTS_FILE: board.files()[CONSTANTS_FILE], "main.py": b""}
    for build in ("text", {}, {"format": 1, "hash": 7}, {"format": 1, "hash": "odd"}):
        steps.download(session, make_bank("", files, sealed(build), None), Operator())
        board.reset()
        assert session.state().mode == Mode.MAINTENANCE


def test_a_measurer_takes_any_message(bench, fuzzing):
    measurer = bench.measurer(keyed=False)
    measurer.apply(10, 1, 100)
    bench.run(ms=1000)

    @fuzzing
    @given(ANY, messages(MeasurerCommand), messages(ReadingsRequest))
    @capped_bench(bench)
    def send(message, command, request):
        status = measurer.status()
        command = replace(command, boot_id=status.boot_id, commands=status.commands)
        for each in (message, command, replace(request, boot_id=status.boot_id)):
            bench.lan("A").socket(9).send(
                encode(Frame(HOST, Address(measurer.spec.id), each)), measurer
            )
        bench.run(ms=100)
        assert_never_stopped(measurer.board)

    send()
    assert measurer.status().latest >= bench.now_ms // 200 - 2


def test_an_atc_channel_takes_any_message_on_its_console_and_links(bench, fuzzing):
    unit = bench.atc()
    bench.run(ms=1500)
    channel = unit.channels[1]
    real = unit.states()[2]

    @fuzzing
    @given(ANY | messages(AtcSetWheel), changes_to(AtcState), st.sampled_from(channel.pins.links))
    @capped_bench(bench)
    def send(message, changes, link):
        channel.send(message)
        for each in (message, replace(real, **changes)):
            channel.board.uart(link[0]).write(framed(each))
            bench.run(ms=40)
        assert_never_stopped(*bench.boards)

    send()
    channel.received()
    channel.send(AtcRequest(7))
    bench.run(ms=200)
    assert [each.nonce for each in channel.received() if isinstance(each, AtcStatus)] == [7]


def test_a_rig_answers_any_command(bench, tmp_path, fuzzing):
    firmware = saved(application_files("rig"), tmp_path)
    board = bench.board("pico", firmware=firmware)
    bench.run(ms=100)
    board.usb.write(framed(RigCommand(1, 0, RigAction.OPEN, 0, 0)))

    @fuzzing
    @given(messages(RigCommand, RigWave))
    @capped_bench(bench)
    def send(command):
        board.usb.write(framed(replace(command, session=1)))
        bench.run(ms=50)
        assert_never_stopped(board)
        report = decode(Unstuffer().feed(board.usb.read())[-1]).message
        assert report.sequence == command.sequence
        assert report.result != RigResult.NO_SESSION

    send()
