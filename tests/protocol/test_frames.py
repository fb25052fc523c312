import pytest
from hypothesis import given
from hypothesis import strategies as st

from railbench_protocol import FrameError, Verdict, decode, encode, inspect
from railbench_protocol.frames import crc16, decode_from
from tests.support.protocol.examples import CONTROL, KEY
from tests.support.protocol.strategies import frames, keys, seeded

GOOD = encode(CONTROL, KEY)


def with_byte(offset, value):
    """The good frame with one byte changed, and its CRC made right again."""
    body = GOOD[:offset] + bytes([value]) + GOOD[offset + 1 : -2]
    return body + crc16(body).to_bytes(2)


def verdict_of(data, key=KEY):
    try:
        decode(data, key)
    except FrameError as error:
        return error.verdict
    return Verdict.ACCEPTED


@seeded
@given(frames, keys)
def test_every_frame_survives_a_round_trip(frame, key):
    data = encode(frame, key)
    assert decode(data, key) == inspect(data) == frame
    assert decode_from(data, {frame.source.id: key} if key else {}) == frame


@pytest.mark.requirement("T14")
@pytest.mark.parametrize(
    ("data", "verdict"),
    [
        (b"", Verdict.EMPTY),
        (GOOD * 5, Verdict.OVERSIZED),
        (b"hello", Verdict.GARBAGE),
        (GOOD[:5], Verdict.TRUNCATED),
        (GOOD[:-1], Verdict.TRUNCATED),
        (GOOD * 2, Verdict.JOINED),
        (GOOD[:-1] + bytes([GOOD[-1] ^ 1]), Verdict.BAD_CRC),
        (with_byte(1, 2), Verdict.UNKNOWN),
        (with_byte(3, 99), Verdict.UNKNOWN),
        (with_byte(3, 3), Verdict.UNKNOWN),
        (with_byte(4, 2), Verdict.UNKNOWN),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_each_kind_of_bad_frame_has_its_cause(data, verdict):
    assert verdict_of(data) == verdict


@pytest.mark.requirement("T13")
def test_a_frame_needs_exactly_the_receivers_key():
    assert verdict_of(GOOD) == Verdict.ACCEPTED
    assert verdict_of(GOOD, bytes(32)) == Verdict.BAD_KEY
    assert verdict_of(GOOD, None) == Verdict.BAD_KEY
    assert verdict_of(encode(CONTROL)) == Verdict.BAD_KEY


@pytest.mark.requirement("T13")
def test_the_mac_covers_the_addresses_and_the_whole_message():
    verdicts = {verdict_of(with_byte(at, GOOD[at] ^ 1)) for at in range(5, len(GOOD) - 2)}
    assert verdicts == {Verdict.BAD_KEY}


@pytest.mark.requirement("T14")
@seeded
@given(st.integers(0, len(GOOD) - 1), st.binary(max_size=300))
def test_any_other_bytes_are_refused_with_a_cause(kept, tail):
    data = GOOD[:kept] + tail
    assert (verdict_of(data) == Verdict.ACCEPTED) == (data == GOOD)
