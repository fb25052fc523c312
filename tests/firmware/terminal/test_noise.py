"""Bytes that are no message, on every link."""

from itertools import cycle
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railbench_protocol import Mode, Verdict, stuff
from tests.support.firmware.sender import Sender
from tests.support.firmware.steps import (
    SAFE_MS,
    START_MS,
    changes,
    controls,
    show,
    showing,
    simplex_and_doubled,
    start,
)

pytestmark = pytest.mark.requirement("T14")

AWKWARD = b"\x03\r\n\x04\x01\x7e\x7d\x00\x11\x13\xff"


def counts(side):
    return dict(zip(Verdict, side.status().verdicts, strict=True))


def assert_unharmed(signal):
    for side in signal.sides:
        status = side.status()
        assert (status.mode, status.late_passes) == (Mode.NORMAL, 0)


def test_bad_datagrams_are_counted_by_cause_and_two_frames_in_one_are_refused(bench):
    signal = bench.terminal("colour-light", doubled=False, link="udp")
    sender = Sender(bench, signal)
    bad = {
        Verdict.EMPTY: b"",
        Verdict.GARBAGE: b"not a frame at all",
        Verdict.TRUNCATED: sender.frame("G")[:-1],
        Verdict.JOINED: sender.frame("G") + sender.frame("G"),
        Verdict.OVERSIZED: sender.frame("G") + bytes(1000),
    }
    for times, data in enumerate(bad.values(), start=1):
        for _ in range(times):
            sender.send(data)
            assert changes(bench, signal, ms=20) == []
    counted = counts(signal.side("A"))
    assert [counted[cause] for cause in bad] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("board", ["esp32", "esp32-w5500", "pico-w"])
def test_an_empty_datagram_does_not_deafen_the_socket(bench, board):
    signal = showing(bench, "G", board=board, doubled=False)
    for _ in range(3):
        bench.lan("A").inject(b"", to=signal.side("A"))
        assert changes(bench, signal, ms=330) == []
    assert counts(signal.side("A"))[Verdict.EMPTY] == 3
    show(bench, signal, "Y")


@pytest.mark.requirement("T15")
@pytest.mark.parametrize("flood", ["garbage", "empty", "old messages"])
@simplex_and_doubled
def test_a_flood_never_stops_the_cycle_and_one_lans_changes_nothing(bench, doubled, flood):
    """A flood can crowd out the messages on its own LAN, which for a simplex terminal is stop."""
    signal = showing(bench, "G", doubled=doubled)
    lan, random = bench.lan("A"), Random(1)
    bench.run(ms=1000)
    old = cycle([datagram.data for datagram, _ in controls(lan)])
    bench.run(ms=SAFE_MS)
    seen = []
    for _ in range(300):
        for _ in range(3):
            noise = random.randbytes(random.randrange(300) if flood == "garbage" else 0)
            lan.inject(next(old) if flood == "old messages" else noise, signal.side("A"))
        seen += changes(bench, signal, ms=4)
    assert all(lamps in ([set(), {"R"}, {"G"}] * (not doubled)) for lamps in seen)
    show(bench, signal, "G", within_ms=2000)
    # On a serial line, the end of the flood may still be waiting in the host.
    bench.run(ms=1500)
    assert_unharmed(signal)


@pytest.mark.requirement("T1")
def test_old_messages_do_not_crowd_out_the_answer_to_a_new_one(bench):
    signal = bench.terminal("colour-light", doubled=False, board="esp32-w5500")
    sender = Sender(bench, signal)
    sender.send(*(sender.frame("G", age_ms=800) for _ in range(5)), sender.frame("R"))
    bench.run(ms=200)
    assert sender.answers()[-1].sequence == sender.sequence


@pytest.mark.emulated("writes into the side link")
def test_the_firmware_outlives_any_bytes_on_any_link(bench):
    signal = showing(bench, "G", keyed=False)
    side = signal.side("A")
    real = controls(bench.lan("A"))[0][0].data
    pieces = st.binary(max_size=300) | st.sampled_from([real, real[:20], stuff(real), AWKWARD])
    side_link = side.board.uart(side.board.spec.terminal.link_uart)

    @settings(max_examples=150)
    @given(st.lists(pieces, max_size=4).map(b"".join))
    def send(data):
        bench.lan("A").inject(data, to=side)
        side.board.usb.write(data)
        side_link.write(data)
        assert changes(bench, signal, ms=30) == []

    send()
    assert_unharmed(signal)
    signal.side("B").power_off()
    show(bench, signal, "Y")


@pytest.mark.parametrize("special", [0x03, 0x0D, 0x0A, 0x7E, 0x7D])
def test_special_bytes_in_a_payload_cross_a_serial_line_both_ways(bench, special):
    signal = bench.terminal("colour-light", doubled=False, link="serial")
    session = int.from_bytes([0x0D, special, special, 0x0A], "big")
    sender = Sender(bench, signal)
    bench.run(ms=50)
    answer = sender.ask(sender.frame("G", session=session))
    assert (answer.verdict, answer.session) == (Verdict.ACCEPTED, session)


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_frames_that_hold_ctrl_c_do_not_stop_a_board_that_is_booting(bench, board):
    signal = bench.terminal("colour-light", doubled=False, board=board, link="serial")
    while not signal.lit() and bench.now_ms < START_MS:
        signal.side("A").board.usb.write(stuff(b"R\x03\r\n"))
        # Any faster, and a Pico's 1.2 s boot leaves seconds of them queued before the control.
        bench.run(ms=4)
    show(bench, signal, "G", within_ms=2000)


@pytest.mark.parametrize("cut", [1, 30, -1])
def test_half_a_frame_holds_nothing_up_and_the_next_frame_acts(bench, cut):
    signal = bench.terminal("colour-light", doubled=False, link="serial")
    sender = Sender(bench, signal)
    for half in (stuff(sender.frame("R"))[:cut], b"\x7e\x52\x7d"):
        signal.side("A").board.usb.write(half)
        assert changes(bench, signal, ms=150) == []
        count = len(sender.answers())
        sender.send(sender.frame("R"))
        bench.run(ms=100)
        assert sender.answers()[count:][-1].sequence == sender.sequence


@pytest.mark.requirement("T19")
@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.emulated("fills the board's own USB buffer")
def test_a_host_that_stops_reading_gets_stop_and_then_control_again(bench, board):
    signal = showing(bench, "G", doubled=False, board=board, link="serial")
    usb = signal.side("A").board.usb
    usb.stop_reading()
    assert changes(bench, signal, ms=3000) == [set(), {"R"}]
    usb.resume_reading()
    show(bench, signal, "G", within_ms=2000)
    assert_unharmed(signal)


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_a_console_at_full_speed_never_makes_the_enable_late(bench, board):
    signal = start(bench, bench.terminal("colour-light", doubled=False, board=board, link="serial"))
    signal.side("A").board.usb.write(b"\x7e\x52" * 2000 + Random(1).randbytes(4000))
    assert changes(bench, signal, ms=1000) == []
    show(bench, signal, "G", within_ms=3000)
    assert_unharmed(signal)
