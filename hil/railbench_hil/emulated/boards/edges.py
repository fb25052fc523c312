"""Every change of every pin of a board, kept in the form that the board sends it."""

from array import array
from collections.abc import Iterator
from mmap import ACCESS_READ, mmap
from pathlib import Path

_SPILL_BYTES = 1 << 16


def edge_word(time_us: int, pin: int, level: int) -> int:
    return time_us << 8 | pin << 1 | level


class EdgeLog:
    """A board's pin changes. Older ones go to a file, so a long run needs no more memory."""

    def __init__(self, path: Path | None) -> None:
        """With no path, only recent edges are kept."""
        self._path = path
        self._recent = bytearray()
        self._deleted: mmap | bytes = b""
        if path is not None:
            path.touch()

    def extend(self, words: bytes | memoryview) -> None:
        self._recent += words
        if len(self._recent) > _SPILL_BYTES:
            if self._path is not None:
                with self._path.open("ab") as file:
                    file.write(self._recent)
            self._recent.clear()

    def keep_open(self) -> None:
        """Map the file, because the bench is about to delete it."""
        if self._path is not None and self._path.stat().st_size:
            with self._path.open("rb") as file:
                self._deleted = mmap(file.fileno(), 0, access=ACCESS_READ)
        self._path = None

    def of_pin(self, pin: int) -> list[tuple[int, int]]:
        return [(word >> 8, word & 1) for word in self._words() if word >> 1 & 0x7F == pin]

    def __iter__(self) -> Iterator[tuple[int, int, int]]:
        """(time_us, pin, level), in order of time."""
        return ((word >> 8, word >> 1 & 0x7F, word & 1) for word in self._words())

    def _words(self) -> "array[int]":
        older = self._path.read_bytes() if self._path else self._deleted[:]
        return array("q", older + self._recent)
