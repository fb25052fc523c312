"""Reads the packets of pcap and pcapng files. Scapy would take a damaged file for a short one."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from railbench.errors import InputError
from railbench.files.reading import read_bytes

MAX_CAPTURE_BYTES = 256 * 1024 * 1024

_PCAP_FORMS = {
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_BYTE_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6
_RESOLUTION_OPTION = 9
_GZIP = b"\x1f\x8b"


class Packet(NamedTuple):
    time_s: float | None
    link_type: int
    data: bytes


class CaptureFile:
    """A capture whose packets can be iterated many times. Damage raises InputError when reached."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._data = read_bytes(path, MAX_CAPTURE_BYTES, "Split it: editcap -c.")
        if not self._data:
            raise self._error("the file is empty. Capture again.")
        if self._data.startswith(_GZIP):
            raise self._error("compressed with gzip. Unpack it first.")
        if not self._data.startswith((_SECTION, *_PCAP_FORMS)):
            raise self._error("not a pcap or pcapng capture. Save it as one from Wireshark.")

    def __iter__(self) -> Iterator[Packet]:
        count = 0
        try:
            for packet in (_pcapng if self._data.startswith(_SECTION) else _pcap)(self._data):
                count += 1
                yield packet
        except (struct.error, LookupError):
            raise self._error(
                f"cut short or damaged after {count} packets. Stop the capture before copying it; "
                "`editcap FILE NEW` keeps the whole packets."
            ) from None

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")


def _exactly(data: bytes, at: int, size: int) -> bytes:
    if size < 0 or at + size > len(data):
        raise IndexError
    return data[at : at + size]


def _pcap(data: bytes) -> Iterator[Packet]:
    order, ticks_per_s = _PCAP_FORMS[data[:4]]
    link_type = struct.unpack_from(order + "I", data, 20)[0] & 0xFFFF
    at = 24
    while at < len(data):
        whole_s, ticks, size, _ = struct.unpack_from(order + "4I", data, at)
        yield Packet(whole_s + ticks / ticks_per_s, link_type, _exactly(data, at + 16, size))
        at += 16 + size


def _pcapng(data: bytes) -> Iterator[Packet]:
    interfaces: list[tuple[int, int]] = []
    at, order = 0, ""
    while at < len(data):
        if data.startswith(_SECTION, at):
            order, interfaces = _BYTE_ORDERS[data[at + 8 : at + 12]], []
        kind, size = struct.unpack_from(order + "2I", data, at)
        body = _exactly(data, at + 8, size - 12)
        if struct.unpack_from(order + "I", data, at + size - 4) != (size,):
            raise IndexError
        at += size
        if kind == _INTERFACE:
            interfaces.append((struct.unpack_from(order + "H", body)[0], _ticks_per_s(body, order)))
        elif kind == _ENHANCED_PACKET:
            interface, high, low, captured = struct.unpack_from(order + "4I", body)
            link_type, ticks_per_s = interfaces[interface]
            yield Packet((high << 32 | low) / ticks_per_s, link_type, _exactly(body, 20, captured))
        elif kind == _SIMPLE_PACKET:
            yield Packet(None, interfaces[0][0], body[4:])


def _ticks_per_s(interface: bytes, order: str) -> int:
    at = 8
    while at < len(interface):
        code, size = struct.unpack_from(order + "2H", interface, at)
        if code == _RESOLUTION_OPTION:
            binary, exponent = divmod(interface[at + 4], 0x80)
            return int((2 if binary else 10) ** exponent)
        at += 4 + size + -size % 4
    return 10**6
