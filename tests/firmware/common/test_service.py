"""What the firmware answers on its USB console, asked by the host's own code."""

import pytest

from railbench.attached import BoardPort, identify, read_traceback
from railbench.attached.service import request_repl
from railbench.boards import load_board
from railbench.provision.program import Program
from railbench.provision.sources import application_files
from railbench_protocol import Address, Frame, Side, Verdict, encode, stuff
from railbench_protocol.messages import IdentityRequest, ReplRequest, TracebackRequest
from tests.support.firmware.steps import saved


class BenchLine:
    """Enough of pyserial for BoardPort. Waiting for bytes runs the bench."""

    def __init__(self, bench, board):
        self.bench, self.write, self._usb, self._unread = bench, board.usb.write, board.usb, b""

    @property
    def in_waiting(self):
        return len(self._unread)

    def read(self, count):
        if not self._unread:
            self.bench.run(ms=10)
            self._unread = self._usb.read()
        data, self._unread = self._unread[:count], self._unread[count:]
        return data


@pytest.fixture
def cable(bench, monkeypatch):
    def plug(side):
        monkeypatch.setattr("railbench.attached.port.serial_number_at", lambda _: None)
        monkeypatch.setattr(BoardPort, "_open", lambda _: BenchLine(bench, side.board))
        return BoardPort("bench")

    return plug


def lit_signal(bench, **options):
    signal = bench.terminal("colour-light", **options)
    bench.logic.command(signal, "G")
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=5000)
    return signal


def frame(message, key=None):
    return encode(Frame(Address(1, Side.A), Address(101), message), key)


@pytest.mark.parametrize("board", ["w5500-evb-pico", "esp32"])
def test_a_keyed_networked_terminal_says_what_it_is(bench, cable, tmp_path, board):
    program = Program("terminal", load_board(board), application_files("terminal"))
    signal = lit_signal(bench, board=board, firmware=saved(program.files(), tmp_path))
    running = identify(cable(signal.side("B")))
    assert running == ("terminal", board, 101, "B", "power", False, program.source_hash)


def test_without_a_build_record_it_claims_no_hash(bench, cable, tmp_path):
    if bench.tier != "virtual":
        pytest.skip("this tier gives every program a build record")
    signal = lit_signal(bench, firmware=saved(application_files("terminal"), tmp_path))
    running = identify(cable(signal.side("A")))
    assert (running.terminal_id, running.application, running.source_hash) == (101, None, None)


@pytest.mark.parametrize("size", [1, 45, 46, 3000])
def test_the_end_of_a_traceback_is_read_while_the_lamp_stays_lit(bench, cable, tmp_path, size):
    text = "".join(f"~line {number}\n" for number in range(size))[:size]
    files = application_files("terminal") | {"crash.txt": text.encode()}
    signal = lit_signal(bench, doubled=False, firmware=saved(files, tmp_path))
    side = signal.side("A")
    port, edges = cable(side), len(side.pin("G").edges)
    assert identify(port).has_traceback
    assert read_traceback(port) == text[-1024:]
    assert (signal.lit(), len(side.pin("G").edges)) == ({"G"}, edges)


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_the_repl_comes_once_with_nothing_driven_and_no_watchdog(bench, cable, board):
    signal = lit_signal(bench, doubled=False, board=board)
    side = signal.side("A")
    request_repl(cable(side))
    bench.run_until(lambda: not signal.lit(), within_ms=30)
    bench.run(ms=20_000)
    assert [cause for _, cause in side.board.boots] == ["power", "firmware"]
    assert "stopped on request" in side.board.console
    assert not signal.lit()

    side.board.reset()
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=5000)


def test_a_power_cut_during_the_visit_is_reported_as_one(bench, cable):
    side = lit_signal(bench, doubled=False).side("A")
    request_repl(cable(side))
    bench.run(ms=2000)
    side.power_off()
    side.power_on()
    bench.run(ms=1000)
    assert identify(cable(side)).reset_cause == "power"


@pytest.mark.requirement("T13")
@pytest.mark.parametrize("keyed", [True, False])
def test_the_network_gets_no_service_even_with_the_key(bench, keyed):
    signal = lit_signal(bench, keyed=keyed, link="udp")
    side, socket = signal.side("A"), bench.lan("A").socket()

    def refused():
        counts = side.status().verdicts
        return counts[Verdict.UNKNOWN] + counts[Verdict.BAD_KEY]

    before = refused()
    for message in (IdentityRequest(1), TracebackRequest(0), ReplRequest(0)):
        for key in (None, signal.key):
            socket.send(frame(message, key), side)
            bench.run(ms=100)
    assert (socket.received, len(side.board.boots)) == ([], 1)
    assert refused() == before + 6


@pytest.mark.requirement("T14")
def test_damaged_requests_and_a_flood_of_good_ones_stop_nothing(bench):
    signal = lit_signal(bench, doubled=False)
    side, request = signal.side("A"), frame(ReplRequest(0))
    edges = len(side.pin("G").edges)
    for at in range(len(request)):
        side.board.usb.write(stuff(request[:at]))
        side.board.usb.write(stuff(request[:at] + bytes([request[at] ^ 1]) + request[at + 1 :]))
    # More at once would hold control messages up for two cycles, and T10 then demands stop.
    for _ in range(4):
        side.board.usb.write(stuff(frame(TracebackRequest(0xFFFF))) * 75)
        bench.run(ms=750)
    assert (signal.lit(), len(side.pin("G").edges), len(side.board.boots)) == ({"G"}, edges, 1)


def test_ctrl_c_gets_into_a_terminal_that_crashes_at_every_start(bench, tmp_path):
    files = application_files("terminal") | {"terminal/signal_head.py": b"raise KeyError(4)"}
    signal = bench.terminal("colour-light", doubled=False, firmware=saved(files, tmp_path))
    board = signal.side("A").board
    bench.run_until(lambda: board.console.count("KeyError: 4") == 2, within_ms=5000)
    board.usb.write(b"\x03")
    bench.run(ms=20_000)
    assert len(board.boots) == 3
    assert "stopped on request" in board.console
