import pytest
from hypothesis import given
from hypothesis import strategies as st

from railbench_protocol import Unstuffer, stuff
from railbench_protocol.messages import MAX_FRAME_BYTES
from tests.support.protocol.strategies import seeded

awkward = st.lists(st.sampled_from(b"\x7e\x7d\x03\r\n\x5e\x5d\x23a"), min_size=1).map(bytes)
payloads = awkward | st.binary(min_size=1, max_size=MAX_FRAME_BYTES)


def pieces_of(stream):
    """What comes out, which must be the same whole, byte by byte and with trailing data."""
    whole, slow = Unstuffer().feed(stream), Unstuffer()
    assert [piece for byte in stream for piece in slow.feed(bytes([byte]))] == whole
    assert Unstuffer().feed(stream + b"trailing\x7d") == whole
    return whole


@seeded
@given(st.lists(payloads, max_size=4))
def test_frames_come_out_as_they_went_in(frames):
    stream = b"".join(map(stuff, frames))
    assert b"\x03" not in stream
    assert pieces_of(stream) == frames


@pytest.mark.requirement("T14")
@seeded
@given(awkward | st.binary(max_size=600), payloads)
def test_the_first_frame_after_any_noise_is_whole(noise, frame):
    assert pieces_of(noise + stuff(frame))[-1] == frame


@pytest.mark.parametrize("byte", [b"a", b"\x7e"])
def test_the_longest_frame_passes_and_a_longer_one_stays_too_long(byte):
    assert pieces_of(stuff(byte * MAX_FRAME_BYTES)) == [byte * MAX_FRAME_BYTES]
    assert pieces_of(stuff(byte * 2000)) == [byte * (MAX_FRAME_BYTES + 1)]
