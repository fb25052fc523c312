"""An error goes unseen exactly when the syndromes of its bits XOR to zero."""

from itertools import combinations

import pytest

from railbench_protocol import FrameError, Verdict, encode, inspect
from railbench_protocol.frames import crc16
from railbench_protocol.messages import CRC_BYTES, CRC_POLYNOMIAL, MAX_FRAME_BYTES
from tests.support.protocol.examples import CONTROL, KEY


def syndromes(polynomial, frame_bytes):
    """x^n modulo the generator, for each bit n from the frame's end."""
    result = [1]
    while len(result) < 8 * frame_bytes:
        shifted = result[-1] << 1
        result.append(shifted ^ (0x10000 | polynomial) if shifted & 0x10000 else shifted)
    return result


def hamming_distance(polynomial, frame_bytes):
    """The fewest flipped bits that go unseen, where 5 stands for 5 or more."""
    singles = syndromes(polynomial, frame_bytes)
    if 0 in singles:
        return 1
    if len(set(singles)) < len(singles):
        return 2
    pairs = {one ^ other for one, other in combinations(singles, 2)}
    if not pairs.isdisjoint(singles):
        return 3
    return 4 if len(pairs) < len(singles) * (len(singles) - 1) // 2 else 5


def test_the_crc_is_the_catalogued_one():
    assert crc16(b"123456789") == 0x29B1


@pytest.mark.requirement("T9")
def test_the_syndromes_are_those_of_the_crc_in_use():
    clean = crc16(bytes(MAX_FRAME_BYTES))
    errors = ((1 << bit).to_bytes(MAX_FRAME_BYTES, "big") for bit in range(8 * MAX_FRAME_BYTES))
    # The register holds the remainder times x^16.
    expected = syndromes(CRC_POLYNOMIAL, MAX_FRAME_BYTES + CRC_BYTES)[16:]
    assert [crc16(error) ^ clean for error in errors] == expected


@pytest.mark.requirement("T9")
def test_our_polynomial_keeps_distance_4_at_the_longest_frame():
    assert hamming_distance(CRC_POLYNOMIAL, MAX_FRAME_BYTES) == 4


@pytest.mark.requirement("T9")
def test_0x5935_is_better_up_to_30_data_bytes_and_falls_to_2_at_keyed_length():
    assert hamming_distance(0x5935, 30 + CRC_BYTES) == 5
    assert hamming_distance(0x5935, 31 + CRC_BYTES) == 2
    assert hamming_distance(0x5935, len(encode(CONTROL, KEY))) == 2


@pytest.mark.requirement("T9")
def test_the_crc_covers_every_bit_of_a_frame():
    good = encode(CONTROL, KEY)
    for bit in range(8 * len(good)):
        with pytest.raises(FrameError) as refusal:
            inspect((int.from_bytes(good) ^ 1 << bit).to_bytes(len(good)))
        assert Verdict.GARBAGE <= refusal.value.verdict <= Verdict.BAD_CRC
