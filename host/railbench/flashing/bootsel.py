"""Writing a UF2 to the drive that a Pico's boot ROM offers."""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from railbench.attached.discovery import drive_board
from railbench.boards import BoardSpec
from railbench.errors import InputError, RailbenchError
from railbench.flashing.operator import Operator
from railbench.provision.uf2 import PAGE_BYTES, SECTOR_BYTES, Uf2, parse_uf2

_FILE_NAME = "railbench.uf2"
_PIECE_BYTES = 128 * 1024
_POLL_S = 0.1

FoundT = TypeVar("FoundT")


def check_drive(drive: Path, board: BoardSpec) -> None:
    """Refuses a drive of another chip family, whose boot ROM would ignore the UF2 silently."""
    found = drive_board(drive)
    if found is None or found.flash.uf2_family != board.flash.uf2_family:
        like = f"that of a {found.name}" if found else "not a Pico's"
        raise InputError(f"{drive}: this chip is {like}, not a {board.name}'s. Correct --board.")


def write_to_drive(drive: Path, image: bytes, operator: Operator) -> None:
    data = _boot_code_last(parse_uf2(image))
    done = 0
    try:
        with (drive / _FILE_NAME).open("wb") as file:
            for start in range(0, len(data), _PIECE_BYTES):
                done += file.write(data[start : start + _PIECE_BYTES])
                file.flush()
                os.fsync(file.fileno())  # keeps the order, and the progress true
                operator.progress(done, len(data))
    except OSError as error:
        # With its last block the board reboots, and takes the drive away from under us.
        if done < len(data):
            raise RailbenchError(
                f"{drive}: writing failed: {error.strerror}. Plug the board in again with "
                "BOOTSEL held, and flash again."
            ) from None


def await_new(
    look: Callable[[], Iterable[FoundT]], before: Iterable[FoundT], timeout_s: float
) -> FoundT | None:
    """Waits for a new drive or port, and returns it. None unless exactly one appears."""
    deadline_s, known = time.monotonic() + timeout_s, set(before)
    while not (new := set(look()) - known) and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    return new.pop() if len(new) == 1 else None


def _boot_code_last(uf2: Uf2) -> bytes:
    """Orders the blocks so that the first erases the boot code, and the last restore it.

    So a board that loses power on the way has nothing to start, and returns to BOOTSEL.
    """
    blocks, held = uf2.blocks(), SECTOR_BYTES // PAGE_BYTES - 1
    return uf2.preamble + b"".join([*blocks[held:], *reversed(blocks[:held])])
