"""Every state in which a power cut can leave a virtual board's flash.

Only the flash outlives a cut. So one run is recorded, and each cut is that run's flash at that
moment, for a board to boot from.
"""

import struct
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from railbench_hil.core.errors import BenchError, Unavailable
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.runtime import turn
from railbench_hil.emulated.virtual.chip import VirtualChip

_ENTRY = struct.Struct(turn.JOURNAL_ENTRY)
_ERASED = b"\xff"


class Operation(NamedTuple):
    """An erase or a write, and the bytes that it leaves."""

    started_us: int
    offset: int
    data: bytes

    @property
    def kind(self) -> str:
        return "write" if self.data.strip(_ERASED) else "erase"

    def apply(self, image: bytearray) -> None:
        image[self.offset : self.offset + len(self.data)] = self.data

    def tear(self, image: bytearray, random: Random) -> None:
        """Do it in part: up to some byte, and after that each bit may or may not have changed."""
        size = len(self.data)
        done = random.randrange(len(self.data.rstrip(_ERASED)) or size)
        old, new = (int.from_bytes(each) for each in (image[self.offset :][:size], self.data))
        pending = random.getrandbits(8 * (size - done))
        image[self.offset : self.offset + size] = (new ^ (old ^ new) & pending).to_bytes(size)


class Flash:
    """A virtual board's flash. Change it only while the board has no power."""

    def __init__(self, board: EmulatedBoard) -> None:
        chip = board.driver.chip
        if not isinstance(chip, VirtualChip):
            raise Unavailable("flash faults need the virtual tier")
        self._board = board
        self._path = chip.flash_path
        self._journal = self._path.with_name(self._path.name + turn.JOURNAL_SUFFIX)

    def load(self, image: bytes | bytearray) -> None:
        if self._board.powered:
            raise BenchError(f"{self._board.name}: fault not injected: switch it off first")
        self._path.write_bytes(image)

    def start_recording(self) -> None:
        """From the next boot on."""
        self._journal.write_bytes(b"")

    def stop_recording(self) -> list[Operation]:
        operations = list(_operations(self._journal.read_bytes()))
        self._journal.unlink()
        return operations


def _operations(journal: bytes) -> Iterator[Operation]:
    at = 0
    while at < len(journal):
        started_us, offset, size = _ENTRY.unpack_from(journal, at)
        at += _ENTRY.size + size
        yield Operation(started_us, offset, journal[at - size : at])
