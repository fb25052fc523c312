"""One file that holds MicroPython and a program. The same inputs give the same bytes."""

from typing import NamedTuple

from railbench.boards import BoardSpec
from railbench.errors import InputError
from railbench.provision.base import BaseImage
from railbench.provision.filesystem import build_filesystem
from railbench.provision.mpy import check_loadable, compiler_format
from railbench.provision.program import Program
from railbench.provision.sources import RESET_MARKER_FILE, Files
from railbench.provision.uf2 import Uf2, parse_uf2
from railbench_protocol import ResetCause

ESP32_FLASH_MIB = (4, 8, 16)


class Image(NamedTuple):
    """A file to flash. `offset` is where an ESP32 binary belongs; a UF2 has its own addresses."""

    data: bytes
    offset: int | None


def image_files(program: Program, *, compiled: bool = True) -> Files:
    """The program's files, fit for the MicroPython build that the board file names."""
    arch = program.board.micropython.arch
    files = program.files(arch if compiled else None)
    check_loadable(files, compiler_format(arch), "Put its source in its place.")
    if program.reports_itself:
        # The boot ROM starts a new image through the watchdog, which must not read as a hang.
        files[RESET_MARKER_FILE] = b"%d" % ResetCause.REQUESTED
    return files


def assemble_image(
    board: BoardSpec, files: Files, base: BaseImage | None, flash_mib: int | None = None
) -> Image:
    """Joins the base, if any, and a filesystem. `flash_mib` is the size of an ESP32's flash."""
    board = board if flash_mib is None else _with_flash_size(board, flash_mib)
    flash = board.flash
    # Blank blocks too: what an earlier filesystem left in one could pass for a newer folder.
    filesystem = build_filesystem(board, files)
    if flash.uf2_family is not None:
        uf2 = Uf2(flash.uf2_family, {}) if base is None else parse_uf2(base.data)
        return Image(bytes(uf2.with_data(flash.filesystem_offset, filesystem)), None)
    if base is None:
        return Image(filesystem, flash.filesystem_offset)
    firmware = base.data.ljust(flash.filesystem_offset - flash.firmware_offset, b"\xff")
    return Image(firmware + filesystem, flash.firmware_offset)


def _with_flash_size(board: BoardSpec, flash_mib: int) -> BoardSpec:
    if board.port != "esp32":
        raise InputError(f"the flash of a {board.name} has one size. Leave --flash-mib out.")
    if flash_mib not in ESP32_FLASH_MIB:
        raise InputError(f"an ESP32 needs 4, 8 or 16 MiB of flash for this, not {flash_mib}.")
    size = {"filesystem_kib": flash_mib * 1024 - board.flash.filesystem_offset // 1024}
    return board.model_copy(update={"flash": board.flash.model_copy(update=size)})
