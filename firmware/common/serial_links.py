"""Frames over a UART and over the USB console. Neither ever waits."""

import select
import sys

import micropython
from machine import UART, Pin

from common.octets import copy
from common.stuffing import MAX_STUFFED_BYTES, Unstuffer, stuff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_UART_BAUD = 460_800
_UART_BUFFER_BYTES = 1024
# Less than the line carries in a pass, so the transmit buffer never fills.
_UART_BYTES_PER_PASS = 400
# An ESP32's console brings 115 bytes in a pass, and takes 128 without blocking.
_CONSOLE_READ_BYTES = 128
_CONSOLE_WRITE_BYTES = 96


class SerialLink:
    """What both links do. A link hands out frames, and queues frames until `flush`."""

    stream: "Any"
    # A line has only one other end.
    source = None

    def __init__(self, read_bytes: int, queue_bytes: int) -> None:
        self.unsent = 0
        # Bytes that wait for `flush`.
        self.queued = 0
        self._unstuffer = Unstuffer(read_bytes)
        self._queue_bytes = queue_bytes
        self._queue = bytearray(queue_bytes + MAX_STUFFED_BYTES)

    def receive(self) -> "bytes | None":
        unstuffer = self._unstuffer
        piece = unstuffer.next_piece()
        if piece is None:
            unstuffer.filled(self._read(unstuffer.line))
            piece = unstuffer.next_piece()
        return piece

    def send(self, frame: "bytes | bytearray", to: None = None) -> None:
        end = stuff(self._queue, self.queued, frame, len(frame))
        if end <= self._queue_bytes:
            self.queued = end
        else:
            self.unsent += 1

    def _read(self, line: bytearray) -> int:
        raise NotImplementedError


class UartLink(SerialLink):
    def __init__(self, unit: int, tx: int, rx: int) -> None:
        super().__init__(_UART_BUFFER_BYTES // 4, _UART_BYTES_PER_PASS)
        self.stream = UART(
            unit,
            baudrate=_UART_BAUD,
            tx=Pin(tx),
            rx=Pin(rx),
            rxbuf=_UART_BUFFER_BYTES,
            txbuf=_UART_BUFFER_BYTES,
        )

    def flush(self) -> None:
        self.stream.write(self._queue, self.queued)
        self.queued = 0

    def _read(self, line: bytearray) -> int:
        # Asked for more than has come, a UART waits a millisecond or two for the rest.
        waiting = self.stream.any()
        return (waiting and self.stream.readinto(line, min(waiting, len(line)))) or 0


class ConsoleLink(SerialLink):
    """The console blocks for all that is asked of it, and polling promises one byte only."""

    def __init__(self) -> None:
        super().__init__(_CONSOLE_READ_BYTES, MAX_STUFFED_BYTES)
        micropython.kbd_intr(-1)
        self.stream = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self._byte = bytearray(1)
        self._readable = select.poll()
        self._readable.register(self.stream, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(self._output, select.POLLOUT)

    def flush(self) -> None:
        poll, write, byte = self._writable.ipoll, self._output.write, self._byte
        queue, sent, most = self._queue, 0, min(self.queued, _CONSOLE_WRITE_BYTES)
        while sent < most and _any(poll(0)):
            byte[0] = queue[sent]
            write(byte)
            sent += 1
        self.queued -= sent
        copy(queue, 0, queue, sent, self.queued)

    def _read(self, line: bytearray) -> int:
        poll, readinto, byte = self._readable.ipoll, self.stream.readinto, self._byte
        for count in range(_CONSOLE_READ_BYTES):
            if not _any(poll(0)):
                return count
            readinto(byte)
            line[count] = byte[0]
        return _CONSOLE_READ_BYTES


def _any(events: "Any") -> bool:
    for _ in events:
        return True
    return False
