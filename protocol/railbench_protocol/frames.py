"""Messages to bytes and back: header, MAC and CRC. No I/O and no clock."""

import hmac
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import crcmod

from railbench_protocol.catalogue import all_messages
from railbench_protocol.codes import Side, Verdict
from railbench_protocol.messages import (
    CRC_BYTES,
    CRC_INITIAL,
    CRC_POLYNOMIAL,
    MAC_BYTES,
    MAGIC,
    MAX_FRAME_BYTES,
    VERSION,
    Header,
    Message,
)
from railbench_protocol.packing import Packer

crc16: Callable[[bytes], int] = crcmod.mkCrcFun(
    1 << 16 | CRC_POLYNOMIAL, initCrc=CRC_INITIAL, rev=False
)


class Address(NamedTuple):
    """A unit's ID, and one of its sides."""

    id: int
    side: int = Side.BOTH


class Frame(NamedTuple):
    """A message with its addresses."""

    source: Address
    destination: Address
    message: Message


class FrameError(ValueError):
    """Bytes that are no valid frame. `verdict` is the cause that a terminal would count."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__(verdict.name.lower().replace("_", " "))
        self.verdict = verdict


_HEADER = Packer(Header)


@cache
def _bodies() -> dict[int, Packer]:
    return {message.KIND: Packer(message) for message in all_messages()}


def encode(frame: Frame, key: bytes | None = None) -> bytes:
    """The frame's bytes, with a MAC if a key is given."""
    kind, keyed = frame.message.KIND, int(key is not None)
    header = Header(
        MAGIC, VERSION, _length(kind, keyed), kind, keyed, *frame.source, *frame.destination
    )
    data = _HEADER.build(header) + _bodies()[kind].build(frame.message)
    if key is not None:
        data += mac_of(key, data)
    return data + crc16(data).to_bytes(CRC_BYTES, "big")


def decode(data: bytes, key: bytes | None = None) -> Frame:
    """Check and parse a frame. It must carry this key's MAC, or none if there is no key."""
    header = _checked_header(data)
    _authenticate(data, header, key)
    return _parse(data, header)


def decode_from(data: bytes, keys: Mapping[int, bytes]) -> Frame:
    """Like `decode`, for a receiver that holds a key for each keyed source ID."""
    header = _checked_header(data)
    _authenticate(data, header, keys.get(header.source))
    return _parse(data, header)


def inspect(data: bytes) -> Frame:
    """Parse a frame without checking its MAC. For display only: never act on the result."""
    return _parse(data, _checked_header(data))


def claimed_source(data: bytes) -> int:
    """The source ID of bytes that nothing has checked yet, or 0 if they are too short for one."""
    source: int = _HEADER.parse(data).source if len(data) >= _HEADER.size else 0
    return source


def mac_of(key: bytes, data: bytes) -> bytes:
    """The MAC of a frame's header and message."""
    return hmac.digest(key, data, "sha256")[:MAC_BYTES]


def _length(kind: int, keyed: int) -> int:
    return _HEADER.size + _bodies()[kind].size + keyed * MAC_BYTES + CRC_BYTES


def _checked_header(data: bytes) -> Header:
    if not data:
        raise FrameError(Verdict.EMPTY)
    if len(data) > MAX_FRAME_BYTES:
        raise FrameError(Verdict.OVERSIZED)
    if data[0] != MAGIC:
        raise FrameError(Verdict.GARBAGE)
    if len(data) < _HEADER.size + CRC_BYTES:
        raise FrameError(Verdict.TRUNCATED)
    header: Header = _HEADER.parse(data)
    if len(data) != header.length:
        raise FrameError(Verdict.TRUNCATED if len(data) < header.length else Verdict.JOINED)
    if crc16(data):
        raise FrameError(Verdict.BAD_CRC)
    if (
        header.version != VERSION
        or header.kind not in _bodies()
        or header.keyed > 1
        or header.length != _length(header.kind, header.keyed)
    ):
        raise FrameError(Verdict.UNKNOWN)
    return header


def _authenticate(data: bytes, header: Header, key: bytes | None) -> None:
    if header.keyed != (key is not None):
        raise FrameError(Verdict.BAD_KEY)
    mac_at = -MAC_BYTES - CRC_BYTES
    if key is not None and not hmac.compare_digest(
        mac_of(key, data[:mac_at]), data[mac_at:-CRC_BYTES]
    ):
        raise FrameError(Verdict.BAD_KEY)


def _parse(data: bytes, header: Header) -> Frame:
    return Frame(
        Address(header.source, header.source_side),
        Address(header.destination, header.destination_side),
        _bodies()[header.kind].parse(data[_HEADER.size :]),
    )
