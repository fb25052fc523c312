"""TCP sockets."""

import errno
import io
import struct

from . import turn
from .connection import OPEN, RESET, Connection, needs_reset
from .cpu import cpu
from .interfaces import hardware
from .missing import not_modelled
from .settings import LATENCY_US, RANDOM_SEED
from .sockets import address_of, endpoint_of
from .streams import POLLERR, POLLHUP, POLLIN, POLLOUT, as_bytes, wait_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Address = tuple[str, int]

# A connection is named by the board's port and the peer's endpoint.
_KEY_BYTES = 8
_FIRST_EPHEMERAL_PORT = 49152
_EPHEMERAL_PORTS = 16384

_listeners: "dict[int, TcpSocket]" = {}
_connections: "dict[bytes, Connection]" = {}
_ports_taken = [RANDOM_SEED]


class TcpSocket(io.IOBase):
    def __init__(self) -> None:
        self._port = 0
        self._key = b""
        self._connection: Connection | None = None
        self._timeout_ms: int | None = None
        self._waiting: list[TcpSocket] = []
        self._backlog = 0

    def __getattr__(self, name: str) -> "Any":
        raise not_modelled("socket." + name + " for TCP")

    def setsockopt(self, level: int, option: int, value: object) -> None:
        """Address reuse is always allowed, and nothing is held back to fill a segment."""

    def settimeout(self, timeout_s: "float | None") -> None:
        self._timeout_ms = None if timeout_s is None else int(timeout_s * 1000)

    def setblocking(self, blocking: object) -> None:
        self._timeout_ms = None if blocking else 0

    def makefile(self, *_: "Any") -> "TcpSocket":
        return self

    def bind(self, address: "Address") -> None:
        if address[1] in _listeners:
            raise OSError(errno.EADDRINUSE)
        self._port = address[1]

    def listen(self, backlog: int = 2) -> None:
        self._backlog = max(backlog, 1)
        _listeners[self._own_port()] = self

    def accept(self) -> "tuple[TcpSocket, Address]":
        if _listeners.get(self._port) is not self:
            raise OSError(errno.EINVAL)
        self._wait(lambda: self._waiting)
        accepted = self._waiting.pop(0)
        return accepted, address_of(accepted._key[2:])

    def connect(self, address: "Address") -> None:
        if self._connection:
            raise OSError(errno.EALREADY)
        if not hardware.is_up():
            raise OSError(errno.EHOSTUNREACH)
        connection = self._open(struct.pack(">H", self._own_port()) + endpoint_of(address), False)
        if self._timeout_ms == 0:
            raise OSError(errno.EINPROGRESS)
        self._wait(lambda: connection.established or connection.broken)
        if not connection.established:
            raise OSError(errno.ECONNRESET)

    def close(self) -> None:
        if _listeners.get(self._port) is self:
            del _listeners[self._port]
        while self._waiting:
            self._waiting.pop().close()
        if self._connection:
            self._connection.close()
            if _connections.get(self._key) is self._connection:
                del _connections[self._key]

    def readiness(self) -> int:
        connection = self._connection
        if connection is None:
            return POLLIN if self._waiting else 0
        if connection.broken or connection.closed:
            return POLLIN | POLLOUT | POLLERR | POLLHUP
        readable = POLLIN if connection.received or connection.peer_closed else 0
        return readable | (POLLOUT if connection.established and connection.room else 0)

    def send(self, data: "Any") -> int:
        connection = self._when_ready(POLLOUT)
        if connection.broken:
            raise OSError(errno.ECONNRESET)
        return connection.write(as_bytes(data[: connection.room]))

    def sendall(self, data: "Any") -> None:
        rest = _bytes_view(data)
        while rest:
            rest = rest[self.send(rest) :]

    def write(self, data: "Any", count: "int | None" = None) -> "int | None":
        data = _bytes_view(data)[:count]
        if self._timeout_ms == 0:
            return None if self._would_block(POLLOUT) else self.send(data)
        self.sendall(data)
        return len(data)

    def recv(self, count: int) -> bytes:
        return self._receive(count, b"")

    def recvfrom(self, count: int) -> "tuple[bytes, Address]":
        return self.recv(count), address_of(self._key[2:])

    def read(self, count: int = -1) -> "bytes | None":
        return self._read(count, b"")

    def readline(self, count: int = -1) -> "bytes | None":
        return self._read(count, b"\n")

    def readinto(self, buffer: "Any", count: int = 1 << 30) -> "int | None":
        data = self.read(min(count, len(buffer)))
        if data is None:
            return None
        buffer[: len(data)] = data
        return len(data)

    def offer(self, key: bytes) -> bool:
        """Take a new connection, if the backlog has room."""
        if len(self._waiting) >= self._backlog:
            return False
        self._waiting.append(TcpSocket())
        self._waiting[-1]._open(key, True)
        return True

    def _own_port(self) -> int:
        if not self._port:
            _ports_taken[0] += 1
            self._port = _FIRST_EPHEMERAL_PORT + _ports_taken[0] % _EPHEMERAL_PORTS
        return self._port

    def _open(self, key: bytes, accepted: bool) -> Connection:
        connection = Connection(lambda data: _transmit(key, data), accepted=accepted)
        self._key = key
        self._connection = _connections[key] = connection
        return connection

    def _wait(self, condition: "Callable[[], object]") -> None:
        cpu.spend()
        if not wait_for(condition, self._timeout_ms):
            raise OSError(errno.ETIMEDOUT if self._timeout_ms else errno.EAGAIN)

    def _would_block(self, event: int) -> bool:
        cpu.spend()
        return self._timeout_ms == 0 and not self.readiness() & event

    def _when_ready(self, event: int) -> Connection:
        if self._connection is None:
            raise OSError(errno.ENOTCONN)
        if self._connection.closed:
            raise OSError(errno.EBADF)
        self._wait(lambda: self.readiness() & event)
        return self._connection

    def _receive(self, count: int, end: bytes) -> bytes:
        connection = self._when_ready(POLLIN)
        if connection.broken and not connection.received and not connection.peer_closed:
            raise OSError(errno.ECONNRESET)
        through_end = connection.received.find(end) + 1 if end else 0
        return connection.read(min(through_end or count, count))

    def _read(self, count: int, end: bytes) -> "bytes | None":
        data, count = b"", count if count >= 0 else 1 << 30
        while len(data) < count and not (end and data.endswith(end)):
            if self._would_block(POLLIN):
                return data or None
            more = self._receive(count - len(data), end)
            if not more:
                break
            data += more
        return data


def _transmit(key: bytes, segment: bytes) -> None:
    cpu.emit(turn.TCP, 0, segment, key)
    # The peer answers even while its firmware sleeps.
    cpu.end_turn_within(LATENCY_US)


def _bytes_view(data: "Any") -> "Any":
    return memoryview(data if isinstance(data, (bytes, bytearray)) else as_bytes(data))


def receive(packet: bytes) -> None:
    key, segment = packet[:_KEY_BYTES], packet[_KEY_BYTES:]
    listener = _listeners.get(key[0] << 8 | key[1])
    if key in _connections:
        _connections[key].take(segment)
        if segment != OPEN:
            return
    accepted = segment == OPEN and listener and hardware.is_up() and listener.offer(key)
    if not accepted and needs_reset(segment):
        _transmit(key, RESET)


def on_soft_reset() -> None:
    _listeners.clear()
    while _connections:
        _connections.popitem()[1].close()
