"""Builds and reads images of a board's LittleFS filesystem."""

from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

from railbench.boards import BoardSpec
from railbench.errors import InputError
from railbench.provision.sources import Files, in_writing_order, is_folder

_DISK_VERSION = 0x0002_0001
_NAME_MAX = 255
_ERASED = b"\xff"


class _Flash(UserContext):
    """Flash in memory. The library's own logs every access, which doubles an image's time."""

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        start = block * cfg.block_size + off
        return self.buffer[start : start + size]

    def prog(self, cfg: Any, block: int, off: int, data: bytes) -> int:
        start = block * cfg.block_size + off
        self.buffer[start : start + len(data)] = data
        return 0

    def erase(self, cfg: Any, block: int) -> int:
        return self.prog(cfg, block, 0, _ERASED * cfg.block_size)


def build_filesystem(board: BoardSpec, files: Files) -> bytes:
    """An image of the files, with the board's exact geometry: a Pico formats any other at boot."""
    flash = _Flash(buffer=bytearray(_ERASED) * (board.flash.filesystem_kib * 1024))
    filesystem = _open(board, flash)
    filesystem.format()
    filesystem.mount()
    made = {""}
    for path in in_writing_order(files):
        try:
            if (folder := path.rpartition("/")[0]) not in made:
                filesystem.makedirs(f"/{folder}", exist_ok=True)
                made.add(folder)
            if not is_folder(path):
                with filesystem.open(path, "wb") as file:
                    file.write(files[path])
        except (LittleFSError, OSError) as error:
            raise InputError(
                f"{path}: does not fit the {board.flash.filesystem_kib} KiB filesystem of a "
                f"{board.name} ({error}). Remove some files."
            ) from None
    filesystem.unmount()
    return bytes(flash.buffer)


def read_filesystem(board: BoardSpec, image: bytes) -> Files:
    """Every file in an image."""
    filesystem = _open(board, _Flash(buffer=bytearray(image)))
    filesystem.mount()
    files = {}
    for folder, _, names in filesystem.walk("/"):
        for name in names:
            path = str(PurePosixPath(folder, name))
            with filesystem.open(path, "rb") as file:
                files[path.lstrip("/")] = file.read()
    return files


def _open(board: BoardSpec, flash: _Flash) -> LittleFS:
    return LittleFS(
        context=flash,
        mount=False,
        block_size=board.flash.block_bytes,
        block_count=board.flash.block_count,
        prog_size=board.flash.program_bytes,
        # A file kept inside its folder's block must fit the board's cache of four pages.
        inline_max=min(4 * board.flash.program_bytes, board.flash.block_bytes // 8),
        name_max=_NAME_MAX,
        disk_version=_DISK_VERSION,
    )
