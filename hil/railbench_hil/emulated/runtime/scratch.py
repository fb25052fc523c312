"""An rp2's `machine.mem32`: only the watchdog's four free scratch registers."""

import struct
from array import array

from . import turn
from .cpu import cpu
from .missing import not_modelled
from .settings import BOARD, KEPT

_FIRST = 0x4005800C if BOARD["micropython"]["arch"] == "armv6m" else 0x400D800C
_REGISTERS = 4


class _Memory:
    def __init__(self) -> None:
        self._words = array("I", KEPT or bytes(4 * _REGISTERS))

    def __getitem__(self, address: int) -> int:
        """A board gives a word as a signed number."""
        return int(struct.unpack_from("<i", self._words, 4 * _index(address))[0])

    def __setitem__(self, address: int, word: int) -> None:
        self._words[_index(address)] = word & 0xFFFFFFFF
        cpu.emit(turn.KEEP, 0, bytes(self._words))


def _index(address: int) -> int:
    cpu.spend()
    if address not in range(_FIRST, _FIRST + 4 * _REGISTERS, 4):
        raise not_modelled("machine.mem32[0x%x]" % address)
    return (address - _FIRST) // 4


mem32 = _Memory()
