"""Checks of this computer: what flashing needs, and how to mend what is missing."""

import importlib
import os
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Literal, NamedTuple

import psutil

from railbench.attached import discovery
from railbench.boards import board_names, load_board
from railbench.errors import RailbenchError
from railbench.provision.download import cached_base
from railbench.provision.mpy import MpyFormat, compile_module, compiler_format

_LIBRARIES = {"mpremote": "mpremote", "esptool": "esptool", "pyusb": "usb"}
_VIPER_PROBE = b"@micropython.viper\ndef probe() -> int:\n return 1\n"
_REINSTALL = "Install railbench again, with its dependencies."
_PORT_GRABBERS = {
    "ModemManager": "It sends AT commands to new ports. Stop it: systemctl disable --now "
    "ModemManager",
    "brltty": "It takes CP210x and CH340 ports for braille displays. If you use none, remove it.",
}


class Diagnosis(NamedTuple):
    """The result of one check. A problem stops some command from working; a note may not."""

    subject: str
    level: Literal["ok", "note", "problem"]
    found: str
    mend: str = ""


def check_computer() -> list[Diagnosis]:
    """Runs every check. It opens no port, and uses no network."""
    checks: list[Callable[[], Iterator[Diagnosis]]]
    checks = [_libraries, _compiler, _downloads, _bootsel, _ports, _port_grabbers]
    return [finding for check in checks for finding in check()]


def _libraries() -> Iterator[Diagnosis]:
    for package, module in _LIBRARIES.items():
        try:
            importlib.import_module(module)
        except ImportError as error:
            yield Diagnosis(package, "problem", str(error), _REINSTALL)
        else:
            yield Diagnosis(package, "ok", version(package))


def _compiler() -> Iterator[Diagnosis]:
    wanted = compiler_format("armv6m")
    try:
        found = MpyFormat.of_file("probe.mpy", compile_module("probe.py", _VIPER_PROBE, "armv6m"))
    except RailbenchError as error:
        yield Diagnosis("mpy-cross", "problem", str(error), "Or flash with --no-compile.")
        return
    if found == wanted:
        yield Diagnosis("mpy-cross", "ok", f"{version('mpy-cross')}, writes .mpy {found}")
    else:
        yield Diagnosis("mpy-cross", "problem", f"writes .mpy {found}, not {wanted}", _REINSTALL)


def _downloads() -> Iterator[Diagnosis]:
    if cached := [name for name in board_names() if cached_base(load_board(name))]:
        yield Diagnosis("MicroPython builds", "ok", f"cached for {', '.join(cached)}")
    else:
        mend = "The first image downloads one. With no network, name a file with --base."
        yield Diagnosis("MicroPython builds", "note", "none cached", mend)


def _bootsel() -> Iterator[Diagnosis]:
    drives = discovery.bootsel_drives()
    for drive in drives:
        if os.access(drive, os.W_OK):
            yield Diagnosis(str(drive), "ok", "a Pico in BOOTSEL")
        else:
            yield Diagnosis(str(drive), "problem", "not writable", "Mount it as your own user.")
    try:
        unmounted = len(discovery.bootsel_devices()) - len(drives)
    except RailbenchError as error:
        found, _, mend = str(error).partition(". ")
        yield Diagnosis("libusb", "note", found, mend)
        return
    yield Diagnosis("libusb", "ok", "found")
    if unmounted > 0:
        mend = "Open it in a file manager, or: udisksctl mount -b /dev/disk/by-label/RPI-RP2"
        yield Diagnosis("BOOTSEL", "problem", "a Pico's drive is not mounted", mend)


def _ports() -> Iterator[Diagnosis]:
    ports = discovery.board_ports()
    for port in ports:
        if sys.platform == "win32" or os.access(port.device, os.R_OK | os.W_OK):
            yield Diagnosis(port.device, "ok", f"USB {port.usb_id}, and yours to open")
        else:
            mend = f"Run `sudo usermod -aG {_group_of(port.device)} $USER`, and log in again."
            yield Diagnosis(port.device, "problem", "no permission to open it", mend)
    if not ports and not discovery.bootsel_drives():
        mend = (
            "Use a cable that carries data. A new Pico has no port: hold BOOTSEL as you plug it "
            "in. An ESP32 may need its CP210x or CH340 driver. Under WSL, attach it with usbipd."
        )
        yield Diagnosis("boards", "note", "none attached", mend)


def _port_grabbers() -> Iterator[Diagnosis]:
    running = {process.info["name"] for process in psutil.process_iter(["name"])}
    for name in sorted(running & _PORT_GRABBERS.keys()):
        yield Diagnosis(name, "note", "is running", _PORT_GRABBERS[name])


def _group_of(device: str) -> str:
    try:
        return Path(device).group()
    except (OSError, KeyError):
        return "dialout"
