"""The firmware's framing against the host's, on a board that echoes what it makes of each frame."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railbench_protocol import Address, Frame, FrameError, Unstuffer, Verdict, decode, encode, stuff
from railbench_protocol.frames import crc16
from railbench_protocol.messages import MAX_FRAME_BYTES
from tests.support.firmware.steps import altered_firmware
from tests.support.protocol.strategies import frames

pytestmark = pytest.mark.requirement("T9", "T13", "T14")

KEY = bytes(range(100, 132))
OWN = Address(0x7E03, 1)
# For each piece: the piece after its verdict, and then, if it is good, its message sent back.
ECHO = """
from time import sleep_ms
from common import wire
from common.envelope import Envelope
from common.serial_links import ConsoleLink

link, envelope = ConsoleLink(), Envelope({own.id}, {own.side}, {key!r})

def send(frame):
    link.send(frame)
    while link.queued:
        link.flush()

while True:
    piece = link.receive()
    if piece is None:
        sleep_ms(1)
        continue
    verdict = envelope.check(piece)
    send(bytes([verdict, len(piece)]) + piece[:200])
    if not verdict:
        answer = envelope.new_frame(piece[wire.HEADER_KIND])
        end = wire.MESSAGE_ENDS[piece[wire.HEADER_KIND]]
        answer[wire.HEADER_END : end] = piece[wire.HEADER_END : end]
        envelope.seal_answer(answer, piece)
        send(answer)
"""


@st.composite
def near_frames(draw):
    """A frame under any key, perhaps altered, resized, or given a new CRC to hide that."""
    data = bytearray(encode(draw(frames), draw(st.sampled_from([KEY, None, KEY[::-1]]))))
    if draw(st.booleans()):
        at = draw(st.integers(0, 4) | st.integers(0, len(data) - 1))
        data[at] ^= draw(st.integers(1, 255))
        if draw(st.booleans()):
            data[-2:] = crc16(bytes(data[:-2])).to_bytes(2, "big")
    if draw(st.integers(0, 3)) == 3:
        size = draw(st.integers(1, 2 * len(data)) | st.integers(-2, 9).map(MAX_FRAME_BYTES.__add__))
        data = (data * 20)[:size]
    return bytes(data)


def expected_echo(piece, key):
    try:
        source, _, message = decode(piece, key)
    except FrameError as error:
        return [bytes([error.verdict, len(piece)]) + piece[:200]]
    return [bytes([0, len(piece)]) + piece, encode(Frame(OWN, source, message), key)]


@pytest.mark.parametrize("key", [KEY, None], ids=["keyed", "keyless"])
@pytest.mark.emulated("its firmware cannot be stopped over USB, to flash the next")
def test_both_ends_split_judge_and_seal_any_bytes_alike(bench, tmp_path, key):
    altered_firmware(tmp_path).joinpath("main.py").write_text(ECHO.format(own=OWN, key=key))
    usb = bench.board("pico", firmware=tmp_path).usb
    bench.run(ms=500)
    noise = st.lists(st.sampled_from(b"\x7e\x7d\x5e\x03R\r\n"), max_size=12).map(bytes)
    verdicts = set()

    @settings(max_examples=400)
    @given(near_frames().map(stuff), noise | st.binary(max_size=60))
    def compare(stuffed, before):
        line = before + stuffed
        usb.write(line)
        bench.run(ms=50)
        expected = [expected_echo(piece, key) for piece in Unstuffer().feed(line)]
        between_flags = [piece for piece in usb.read().split(b"\x7e") if piece]
        assert between_flags == [stuff(each)[1:-1] for echo in expected for each in echo]
        verdicts.update(echo[0][0] for echo in expected)

    compare()
    assert verdicts == {each for each in Verdict if each <= Verdict.BAD_KEY} - {Verdict.EMPTY}
