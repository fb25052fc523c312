"""Installing MicroPython with a fresh filesystem, and finding the board's port afterwards."""

from pathlib import Path

from railbench.attached import BoardPort
from railbench.attached.chip import Chip
from railbench.attached.discovery import board_ports, bootsel_drives
from railbench.attached.repl import Repl
from railbench.attached.stopping import NoReplError
from railbench.boards import BoardSpec
from railbench.errors import InputError, RailbenchError
from railbench.flashing.bootsel import await_new, check_drive, write_to_drive
from railbench.flashing.esp32 import UNREADABLE, write_esp32
from railbench.flashing.operator import Operator
from railbench.flashing.session import stop_with_consent
from railbench.flashing.sync import settings_to_keep
from railbench.provision.base import Base
from railbench.provision.image import assemble_image
from railbench.provision.sources import Files

_ESP32_PROMPT_S = 4.0


def install_pico(
    place: str | Path,
    board: BoardSpec,
    files: Files,
    base: Base,
    operator: Operator,
    patience_s: float,
    chip: Chip,
) -> BoardPort:
    image = assemble_image(board, files, base).data
    if isinstance(place, Path):
        drive = place
    else:
        drive, kept = _to_bootsel(place, files, operator, patience_s, chip)
        image = assemble_image(board, kept | files, base).data if kept else image
    check_drive(drive, board)
    if isinstance(place, Path):
        operator.require_consent(UNREADABLE)
    others = board_ports()
    operator.tell(f"Writing MicroPython and the files to {drive}")
    write_to_drive(drive, image, operator)
    found = await_new(board_ports, others, patience_s)
    if found is None:
        raise RailbenchError(
            f"{drive}: the image is written, but not verified: no single new port appeared within "
            f"{patience_s:g} s. Plug the board in again, and run `railbench boards`."
        )
    return BoardPort(found.device, patience_s, just_appeared=True, chip=chip)


def install_esp32(
    place: str | Path,
    board: BoardSpec,
    files: Files,
    base: Base,
    operator: Operator,
    patience_s: float,
    chip: Chip,
) -> BoardPort:
    if isinstance(place, Path):
        raise InputError(f"{place}: this is a Pico's drive, not an {board.name}. Correct --board.")
    timeout_s = patience_s if chip.unique_id else min(_ESP32_PROMPT_S, patience_s)
    with BoardPort(place, patience_s, chip=chip) as port:
        try:
            remote = stop_with_consent(Repl(port, timeout_s), files, operator)
            files = settings_to_keep(remote, files) | files
            asked = True
        except NoReplError:
            if chip.unique_id:  # ours had a prompt, so this may be another
                raise
            asked = False
    write_esp32(port.url, board, files, base, operator, asked=asked)
    return BoardPort(port.url, patience_s, just_appeared=True, chip=chip)


def _to_bootsel(
    url: str, files: Files, operator: Operator, patience_s: float, chip: Chip
) -> tuple[Path, Files]:
    """The board's drive, and the settings that it held."""
    others = bootsel_drives()
    operator.tell(f"Sending the board at {url} to BOOTSEL")
    with BoardPort(url, patience_s, chip=chip) as port:
        remote = stop_with_consent(Repl(port), files, operator)
        kept = settings_to_keep(remote, files)
        remote.repl.leave("machine.bootloader()")
        drive = await_new(bootsel_drives, others, patience_s)
    if drive is None:
        raise RailbenchError(
            f"{url}: its BOOTSEL drive did not appear within {patience_s:g} s. Mount the drive, "
            "and flash again with its folder as the port."
        )
    return drive, kept
