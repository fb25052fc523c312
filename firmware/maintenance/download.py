"""Writes a stream into the revised bank: its index, and then each file that the index lists."""

import os
from binascii import hexlify

from machine import WDT

from common.pacing import WATCHDOG_MS
from common.records import read_record
from maintenance import wire
from maintenance.banks import DIGEST_BYTES, INDEX_FILE, folder_of, holds
from maintenance.store import CONSTANTS_FILE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from maintenance.store import Record

_FOLDER = 0x4000
# For the bank's folders, and so that the boot record and a traceback can always be written.
_SPARE_BLOCKS = 24


class RefusedError(Exception):
    """Its one argument is the result."""


class Download:
    """The files that are whole in the flash are all its memory, so it resumes after a restart."""

    def __init__(
        self,
        bank: int,
        digest: bytes,
        index_bytes: int,
        total_bytes: int,
        judge: "Callable[[Record], int]",
    ) -> None:
        """`judge` gives the result for the bank's constants, as soon as they are there."""
        self.digest = digest
        self.offset = 0
        self._folder = folder_of(bank)
        self._total_bytes = total_bytes
        self._judge = judge
        self._buffer = bytearray(512)
        self._file: Any = None
        self._file_start = 0
        # Path, size and digest of each file that is not whole yet.
        self._due: list[Any] = [
            (INDEX_FILE[1:], index_bytes, hexlify(digest[:DIGEST_BYTES]).decode())
        ]

    @property
    def finished(self) -> bool:
        return not self._due

    def start(self) -> None:
        if not self._next_is_whole():
            _erase(self._folder)
        self._advance()

    def write(self, data: memoryview) -> None:
        while data and self._due:
            room = self._file_start + self._due[0][1] - self.offset
            self.offset += self._file.write(data[:room])
            if len(data) < room:
                return
            data = data[room:]
            self._finish_file()
            self._advance()

    def close(self) -> None:
        """Or the collector would, and write to the flash at any moment."""
        file, self._file = self._file, None
        if file:
            file.close()

    def _advance(self) -> None:
        """Pass over the files that are whole, and open the first that is not."""
        while self._due:
            path, size, _ = self._due[0]
            if not self._next_is_whole():
                self._open(path)
                if size:
                    return
                self._finish_file()
            self._due.pop(0)
            self.offset = self._file_start = self._file_start + size
            if "/" + path == INDEX_FILE:
                self._take_index()
            elif "/" + path == CONSTANTS_FILE:
                constants = read_record(self._folder + CONSTANTS_FILE)
                _require(self._judge(constants) if constants else wire.RESULT_BAD_BANK)

    def _finish_file(self) -> None:
        self.close()
        if not self._next_is_whole():
            raise RefusedError(wire.RESULT_WRONG_HASH)

    def _next_is_whole(self) -> bool:
        _feed_watchdog()
        path, _, digest = self._due[0]
        return holds(self._folder + "/" + path, digest, self._buffer)

    def _open(self, path: str) -> None:
        place = ""
        for name in (self._folder[1:] + "/" + path).split("/")[:-1]:
            if name not in os.listdir(place or "/"):
                os.mkdir(place + "/" + name)
            place += "/" + name
        self._file = open(self._folder + "/" + path, "wb")

    def _take_index(self) -> None:
        try:
            index: Any = read_record(self._folder + INDEX_FILE)
            sound = _is_sound(index, self._total_bytes - self.offset)
        except (LookupError, TypeError, ValueError, AttributeError):
            sound = False
        _require(wire.RESULT_DONE if sound else wire.RESULT_BAD_BANK)
        self._due = index["files"]
        block_bytes, _, _, free_blocks = os.statvfs("/")[:4]
        for path, size, _ in self._due:
            if not _exists(self._folder + "/" + path):
                free_blocks -= size // block_bytes + 1
        _require(wire.RESULT_DONE if free_blocks >= _SPARE_BLOCKS else wire.RESULT_FLASH_FULL)


def _is_sound(index: "Record", file_bytes: int) -> bool:
    paths = set()
    for path, size, _ in index["files"]:
        if size < 0 or path in paths or {"", ".", ".."} & set(path.split("/")):
            return False
        paths.add(path)
        file_bytes -= size
    return (
        not file_bytes
        and "build.rec" in paths
        and INDEX_FILE[1:] not in paths
        and CONSTANTS_FILE[1:] in paths
        and ("main.py" in paths or "main.mpy" in paths)
    )


def _erase(folder: str) -> None:
    if _exists(folder):
        for entry in list(os.ilistdir(folder)):
            _feed_watchdog()
            if entry[1] == _FOLDER:
                _erase(folder + "/" + entry[0])
            else:
                os.remove(folder + "/" + entry[0])
        os.rmdir(folder)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def _require(result: int) -> None:
    if result:
        raise RefusedError(result)


def _feed_watchdog() -> None:
    """A whole bank takes longer to erase or to read than a pass may."""
    WDT(timeout=WATCHDOG_MS).feed()
