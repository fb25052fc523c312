"""Keeps these tests away from this computer's USB, cache and network."""

import os
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import usb.core
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo


class Desk:
    """What seems to be plugged in."""

    def __init__(self):
        self.ports, self.drives, self.usb_ids = {}, [], []
        self.has_libusb = True

    def plug(self, device, serial_number="E660", usb_id=(0x2E8A, 0x0005)):
        port = ListPortInfo(device, skip_link_detection=True)
        port.serial_number, (port.vid, port.pid) = serial_number, usb_id
        port.apply_usb_info()
        self.ports[device] = port

    def mount(self, folder, board_id="RPI-RP2"):
        folder.mkdir(exist_ok=True)
        (folder / "INFO_UF2.TXT").write_text(f"UF2 Bootloader v3.0\nBoard-ID: {board_id}\n")
        self.drives.append(SimpleNamespace(mountpoint=str(folder), fstype="vfat"))
        return folder

    def find(self, find_all):
        if not self.has_libusb:
            raise usb.core.NoBackendError("No backend available")
        return [SimpleNamespace(idVendor=vid, idProduct=pid) for vid, pid in self.usb_ids]


@pytest.fixture(autouse=True)
def desk(monkeypatch):
    desk = Desk()
    monkeypatch.setattr(list_ports, "comports", lambda *_: list(desk.ports.values()))
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: list(desk.drives))
    monkeypatch.setattr(usb.core, "find", desk.find)
    return desk


@pytest.fixture(autouse=True)
def _no_downloads(monkeypatch, tmp_path):
    monkeypatch.setenv("RAILBENCH_FIRMWARE_URL", (tmp_path / "no-mirror").as_uri())
    monkeypatch.setattr("railbench.provision.download._cache_folder", lambda: tmp_path / "cache")


@pytest.fixture
def app(tmp_path):
    """A user's firmware, with viper code and a data file."""
    folder = tmp_path / "app"
    (folder / "lib").mkdir(parents=True)
    (folder / "main.py").write_text("import fast\nprint('sum', fast.add(2, 3))\n")
    (folder / "lib/fast.py").write_text(
        "import micropython\n@micropython.viper\ndef add(a: int, b: int) -> int:\n return a + b\n"
    )
    (folder / "table.bin").write_bytes(bytes(range(256)) * 9)
    return folder


@pytest.fixture
def pico_uf2():
    if not (path := os.environ.get("RAILBENCH_PICO_UF2")):
        pytest.skip("set RAILBENCH_PICO_UF2 to RPI_PICO-20250415-v1.25.0.uf2")
    return Path(path)
