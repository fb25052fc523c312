"""The filesystem's part of the flash, kept in a file so that it outlives the board's process."""

import io
import struct

from .cpu import cpu
from .settings import BOARD, FLASH_PATH
from .turn import JOURNAL_ENTRY, JOURNAL_SUFFIX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Typical of the W25Q16 on a Pico. Interrupts are off meanwhile.
_ERASE_US = 45_000
_PAGE_US = 400
_PAGE_BYTES = 256

_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6


class Flash:
    """A block device with the extended interface, as LittleFS needs."""

    def __init__(self) -> None:
        self.program_bytes: int = BOARD["flash"]["program_bytes"]
        self._block_bytes: int = BOARD["flash"]["block_bytes"]
        self._blocks: int = BOARD["flash"]["filesystem_kib"] * 1024 // self._block_bytes
        self._file: Any = open(FLASH_PATH, "r+b")
        # A boot makes thousands of small reads, most of them from the same block as the last.
        self._held: Any = io.BytesIO(self._block_bytes)
        self._held_block = -1
        self._transfer = bytearray(self._block_bytes)
        # The bench makes this file if it wants to know every operation.
        self._journal: Any = None
        try:
            self._journal = open(FLASH_PATH + JOURNAL_SUFFIX, "r+b")
            self._journal.seek(0, 2)
        except OSError:
            pass

    def readblocks(self, block: int, buffer: "Any", offset: int = 0) -> None:
        held = self._held
        if block != self._held_block:
            self._file.seek(block * self._block_bytes)
            self._file.readinto(self._transfer)
            held.seek(0)
            held.write(self._transfer)
            self._held_block = block
        held.seek(offset)
        held.readinto(buffer)

    def writeblocks(self, block: int, data: "Any", offset: int = 0) -> None:
        self._store(block, offset, data, _PAGE_US * ((len(data) + _PAGE_BYTES - 1) // _PAGE_BYTES))

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _BLOCK_ERASE:
            self._store(block, 0, b"\xff" * self._block_bytes, _ERASE_US)
        return {_BLOCK_COUNT: self._blocks, _BLOCK_SIZE: self._block_bytes}.get(operation, 0)

    def _store(self, block: int, offset: int, data: "Any", busy_us: int) -> None:
        at, started_us = block * self._block_bytes + offset, cpu.now_us
        cpu.stall(busy_us)
        self._held_block = -1
        self._file.seek(at)
        self._file.write(data)
        if self._journal:
            self._journal.write(struct.pack(JOURNAL_ENTRY, started_us, at, len(data)) + bytes(data))
