"""`socket`, with the short queues and the quirks of lwIP on each port."""

import errno
import struct

from . import turn
from .cpu import cpu
from .interfaces import NO_ADDRESS, hardware, pack_address
from .lazy import parts
from .missing import not_modelled
from .settings import BOARD, IS_ESP32
from .streams import POLLIN, POLLOUT, as_bytes, wait_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Address = tuple[str, int]

AF_INET = 2
SOCK_STREAM = 1
SOCK_DGRAM = 2

_QUEUE_DEPTH = BOARD["limits"]["udp_queue"]
_FIRST_EPHEMERAL_PORT = 49152
_MAX_CACHED_ADDRESSES = 16

_bound: "dict[int, UdpSocket]" = {}
_endpoints: "dict[Address, bytes]" = {}
_addresses: "dict[bytes, Address]" = {}


def _remember(address: "Address", endpoint: bytes) -> None:
    if len(_endpoints) >= _MAX_CACHED_ADDRESSES:
        _endpoints.clear()
        _addresses.clear()
    _endpoints[address] = endpoint
    _addresses[endpoint] = address


def endpoint_of(address: "Address") -> bytes:
    if address not in _endpoints:
        _remember(address, struct.pack(turn.ENDPOINT, pack_address(address[0]), address[1]))
    return _endpoints[address]


def address_of(endpoint: bytes) -> "Address":
    if endpoint not in _addresses:
        packed, port = struct.unpack(turn.ENDPOINT, endpoint)
        _remember((".".join(map(str, packed)), port), endpoint)
    return _addresses[endpoint]


class UdpSocket:
    def __init__(self) -> None:
        self._queue: list[bytes] = []
        self._port = 0
        self._peer: Address | None = None
        self._timeout_ms: int | None = None
        self._deaf = False
        self._read_as_closed = False

    def __getattr__(self, name: str) -> "Any":
        raise not_modelled("socket." + name + " for UDP")

    def setsockopt(self, level: int, option: int, value: object) -> None:
        """Address reuse and broadcast are always allowed."""

    def settimeout(self, timeout_s: "float | None") -> None:
        self._timeout_ms = None if timeout_s is None else int(timeout_s * 1000)

    def setblocking(self, blocking: object) -> None:
        self._timeout_ms = None if blocking else 0

    def bind(self, address: "Address") -> None:
        host, port = address
        if port in _bound:
            raise OSError(errno.EADDRINUSE)
        if not port:
            port = _FIRST_EPHEMERAL_PORT
            while port in _bound:
                port += 1
        # On rp2, "" is the IPv6 wildcard, which no IPv4 datagram reaches.
        self._deaf = host == "" and not IS_ESP32
        self._port = port
        self._port_bytes = struct.pack(">H", port)
        _bound[port] = self

    def connect(self, address: "Address") -> None:
        self._peer = address
        if not self._port:
            self.bind((NO_ADDRESS, 0))

    def close(self) -> None:
        if _bound.get(self._port) is self:
            del _bound[self._port]

    def readiness(self) -> int:
        return POLLIN | POLLOUT if self._queue or self._read_as_closed else POLLOUT

    def sendto(self, data: "Any", address: "Address") -> int:
        cpu.spend()
        if not self._port:
            self.bind((NO_ADDRESS, 0))
        if not hardware.is_up():
            raise OSError(errno.EHOSTUNREACH)
        data = as_bytes(data)
        cpu.emit(turn.PACKET, turn.UDP, data, self._port_bytes + endpoint_of(address))
        return len(data)

    def send(self, data: "Any") -> int:
        if self._peer is None:
            raise OSError(errno.ENOTCONN)
        return self.sendto(data, self._peer)

    write = send

    def recvfrom(self, count: int) -> "tuple[bytes, Address]":
        cpu.spend()
        if self._read_as_closed:
            return b"", (NO_ADDRESS, 0)
        if not self._queue and not wait_for(lambda: self._queue, self._timeout_ms):
            raise OSError(errno.ETIMEDOUT if self._timeout_ms else errno.EAGAIN)
        packet = self._queue.pop(0)
        data = packet[8 : 8 + count]
        # An ESP32 takes an empty datagram for the end of a stream, and reads nothing ever after.
        self._read_as_closed = IS_ESP32 and not data
        return data, address_of(packet[2:8])

    def recv(self, count: int) -> bytes:
        return self.recvfrom(count)[0]

    def read(self, count: int = 1 << 20) -> "bytes | None":
        """As a stream, which joins the datagrams that are waiting."""
        data = b""
        while len(data) < count and wait_for(lambda: self._queue, self._timeout_ms):
            data += self.recv(count - len(data))
        return data or None

    def readinto(self, buffer: "Any") -> "int | None":
        data = self.read(len(buffer))
        if data is None:
            return None
        buffer[: len(data)] = data
        return len(data)

    def receive(self, packet: bytes) -> None:
        if len(self._queue) < _QUEUE_DEPTH and not self._deaf:
            self._queue.append(packet)


def socket(family: int = AF_INET, kind: int = SOCK_STREAM, protocol: int = 0) -> "Any":
    return UdpSocket() if kind == SOCK_DGRAM else parts.load("tcp").TcpSocket()


def getaddrinfo(host: str, port: int, family: int = 0, kind: int = 0, *_: int) -> "list[Any]":
    """The bench has no name server, so only addresses resolve."""
    if host and not host.replace(".", "").isdigit():
        raise OSError(-202 if IS_ESP32 else -2)
    return [(AF_INET, kind or SOCK_STREAM, 0, "", (host, port))]


def _receive(protocol: int, packet: bytes) -> None:
    receiver = _bound.get(packet[0] << 8 | packet[1])
    if receiver and hardware.is_up():
        receiver.receive(packet)


def on_soft_reset() -> None:
    _bound.clear()


cpu.inputs[turn.PACKET] = _receive
cpu.inputs[turn.TCP] = lambda _, packet: parts.load("tcp").receive(packet)

SOCKET = {
    "AF_INET": AF_INET,
    "IPPROTO_TCP": 6,
    "IPPROTO_UDP": 17,
    "SOCK_DGRAM": SOCK_DGRAM,
    "SOCK_STREAM": SOCK_STREAM,
    "SOL_SOCKET": 1,
    "SO_BROADCAST": 32,
    "SO_REUSEADDR": 4,
    "TCP_NODELAY": 64,
    "getaddrinfo": getaddrinfo,
    "socket": socket,
}
