"""What a faulty link does to a datagram. It knows no clock and no board, to suit any tier."""

from dataclasses import dataclass
from random import Random

# Up to two cycles and a bit, so that later messages overtake.
_REORDER_US = (50_000, 450_000)
_DUPLICATE_US = (100, 20_000)


@dataclass
class LinkFaults:
    cut: bool = False
    delay_us: int = 0
    drop: float = 0.0
    corrupt: float = 0.0
    duplicate: float = 0.0
    reorder: float = 0.0

    def apply(self, data: bytes, random: Random) -> list[tuple[int, bytes]]:
        """The copies that get through, each with its delay."""
        if self.cut or (self.drop and random.random() < self.drop):
            return []
        delay_us = self.delay_us
        if self.reorder and random.random() < self.reorder:
            delay_us += random.randint(*_REORDER_US)
        if data and self.corrupt and random.random() < self.corrupt:
            data = _flip_bits(data, random)
        if self.duplicate and random.random() < self.duplicate:
            return [(delay_us, data), (delay_us + random.randint(*_DUPLICATE_US), data)]
        return [(delay_us, data)]


def _flip_bits(data: bytes, random: Random) -> bytes:
    """One to three bits, which a CRC of distance 4 must catch."""
    damaged = bytearray(data)
    for bit in random.sample(range(8 * len(data)), random.randint(1, 3)):
        damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)
