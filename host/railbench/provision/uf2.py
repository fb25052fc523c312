"""UF2, the format that a Pico's boot ROM takes on its drive."""

import struct
from dataclasses import dataclass

FLASH_START = 0x1000_0000
BLOCK_BYTES = 512
PAGE_BYTES = 256
SECTOR_BYTES = 4096

_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A32_4655, 0x9E5D_5157, 0x0AB1_6F30)
_NOT_FOR_FLASH = 0x0001
_HAS_FAMILY = 0x2000
# Erratum RP2350-E10: a file may start with one block of this family, numbered by itself.
_ABSOLUTE_FAMILY = 0xE48B_FF57
_ERASED_PAGE = b"\xff" * PAGE_BYTES


@dataclass(frozen=True)
class Uf2:
    """A UF2 file's pages, by their offset in flash. `preamble` is the RP2350's extra block."""

    family: int
    pages: dict[int, bytes]
    preamble: bytes = b""

    def with_data(self, offset: int, data: bytes) -> "Uf2":
        added = {offset + at: data[at : at + PAGE_BYTES] for at in range(0, len(data), PAGE_BYTES)}
        return Uf2(self.family, self.pages | added, self.preamble)

    def blocks(self) -> list[bytes]:
        """The file's blocks without the preamble, filled to whole sectors and numbered afresh.

        Erratum RP2040-E14: the boot ROM counts sectors by block number, so after a part-filled
        one it writes to sectors that it has not erased.
        """
        sectors = sorted({offset - offset % SECTOR_BYTES for offset in self.pages})
        offsets = [sector + at for sector in sectors for at in range(0, SECTOR_BYTES, PAGE_BYTES)]
        return [
            _BLOCK.pack(
                *(*_MAGIC[:2], _HAS_FAMILY, FLASH_START + offset, PAGE_BYTES),
                *(number, len(offsets), self.family),
                *(self.pages.get(offset, _ERASED_PAGE).ljust(PAGE_BYTES, b"\xff"), _MAGIC[2]),
            )
            for number, offset in enumerate(offsets)
        ]

    def __bytes__(self) -> bytes:
        return self.preamble + b"".join(self.blocks())


def parse_uf2(data: bytes) -> Uf2:
    """Parses a UF2 file. Raises ValueError, with the cause, unless it is one whole flash image."""
    if not data.startswith(struct.pack("<2I", *_MAGIC[:2])):
        raise ValueError("not a UF2 file")
    if len(data) % BLOCK_BYTES:
        raise ValueError("cut short in the middle of a block")
    blocks = list(_BLOCK.iter_unpack(data))
    has_preamble = len(blocks) > 1 and blocks[0][7] == _ABSOLUTE_FAMILY != blocks[1][7]
    blocks = blocks[has_preamble:]
    total, family = blocks[0][6:8]
    pages = {}
    for index, (*start, flags, address, size, _, count, kin, payload, end) in enumerate(blocks):
        sound = (*start, end) == _MAGIC and (size, count, kin) == (PAGE_BYTES, total, family)
        if not sound or flags & _NOT_FOR_FLASH or address % PAGE_BYTES or address < FLASH_START:
            raise ValueError(f"damaged at block {index + has_preamble}")
        pages[address - FLASH_START] = payload[:PAGE_BYTES]
    if len(pages) != total:
        raise ValueError(f"cut short: it has {len(pages)} of its {total} blocks")
    return Uf2(family, pages, data[: has_preamble * BLOCK_BYTES])
