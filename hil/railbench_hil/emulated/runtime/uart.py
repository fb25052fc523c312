"""`machine.UART`. Bytes take their time on the line, and a full receive buffer loses the newest."""

import io
import struct

from . import turn
from .cpu import CALL_US, cpu
from .missing import not_modelled
from .pins import pad_of
from .settings import IS_ESP32
from .streams import POLLIN, POLLOUT, Ring, as_bytes, wait_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LINE_BYTES = struct.calcsize(turn.UART_LINE)
_FIFO_BYTES = 128 if IS_ESP32 else 32
_DEFAULT_TX_RX = {1: (10, 9), 2: (17, 16)} if IS_ESP32 else {0: (0, 1), 1: (4, 5)}
_RP2_TX_PINS = {0: (0, 12, 16, 28), 1: (4, 8, 20, 24)}
_DEFAULTS = {"baudrate": 115200, "timeout": 0, "timeout_char": 0, "rxbuf": 256, "txbuf": 256}

_open: "dict[int, UART]" = {}


class UART(io.IOBase):
    IRQ_RXIDLE = 64

    def __init__(self, id: int, *arguments: "Any", **options: "Any") -> None:
        if id not in _DEFAULT_TX_RX:
            raise ValueError("UART(%d) doesn't exist" % id)
        self._id = id
        self._options: dict[str, Any] = dict(_DEFAULTS)
        self._options["tx"], self._options["rx"] = _DEFAULT_TX_RX[id]
        self._sent_until_us = 0
        self._irq: tuple[Callable[[Any], object], bool] | None = None
        self.init(*arguments, **options)

    def __getattr__(self, name: str) -> "Any":
        raise not_modelled("machine.UART." + name)

    def init(self, baudrate: "int | None" = None, *_: "Any", **options: "Any") -> None:
        if options.get("flow"):
            raise not_modelled("machine.UART flow control")
        settings = self._options
        settings.update(options)
        self._baud: int = baudrate or settings["baudrate"]
        settings["baudrate"] = self._baud
        tx, self._rx = pad_of(settings["tx"]), pad_of(settings["rx"])
        if not IS_ESP32 and tx.number not in _RP2_TX_PINS[self._id]:
            raise ValueError("bad TX pin")
        if not IS_ESP32 and self._rx.number - 1 not in _RP2_TX_PINS[self._id]:
            raise ValueError("bad RX pin")
        self._tx = tx
        self._line = struct.pack(turn.UART_LINE, self._baud, tx.number)
        self._received = Ring(settings["rxbuf"] + _FIFO_BYTES)
        self._buffer_us = self._line_us(settings["txbuf"] + _FIFO_BYTES)
        _open[self._id] = self
        # No bytes: this only tells the far end the line's speed.
        cpu.emit(turn.UART, self._id, b"", self._line)

    def deinit(self) -> None:
        _open.pop(self._id, None)

    def irq(self, handler: "Any" = None, trigger: int = 0, hard: bool = False) -> None:
        if handler is not None and trigger != self.IRQ_RXIDLE:
            raise not_modelled("machine.UART.irq with a trigger other than IRQ_RXIDLE")
        cpu.armed_interrupts += (handler is not None) - (self._irq is not None)
        self._irq = None if handler is None else (handler, hard)

    def _disarm(self) -> None:
        self.irq(None)

    def any(self) -> int:
        now_us = cpu.now_us = cpu.now_us + CALL_US
        if now_us >= cpu.due_us:
            cpu.wait(now_us)
        return len(self._received.data)

    def readiness(self) -> int:
        return POLLIN | POLLOUT if self._received.data else POLLOUT

    def read(self, count: int = -1) -> "bytes | None":
        return self._read(count if count >= 0 else 1 << 30, None)

    def readline(self) -> "bytes | None":
        return self._read(1 << 30, b"\n")

    def readinto(self, buffer: "Any", count: int = 1 << 30) -> "int | None":
        if cpu.heap_locks:
            return cpu.unlocked(UART.readinto, self, buffer, count)
        data = self._read(min(count, len(buffer)), None)
        if data is None:
            return None
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: "Any", count: "int | None" = None) -> int:
        if cpu.heap_locks:
            return int(cpu.unlocked(UART.write, self, data, count))
        data = as_bytes(data)[:count]
        cpu.spend()
        if self._tx.stuck is None and self._id in _open:
            cpu.emit(turn.UART, self._id, data, self._line)
        self._sent_until_us = max(self._sent_until_us, cpu.now_us) + self._line_us(len(data))
        if self._sent_until_us - self._buffer_us > cpu.now_us:
            cpu.wait(self._sent_until_us - self._buffer_us)
        return len(data)

    def txdone(self) -> bool:
        cpu.spend()
        return cpu.now_us >= self._sent_until_us

    def flush(self) -> None:
        cpu.wait(max(cpu.now_us, self._sent_until_us))

    def receive(self, payload: bytes) -> None:
        baud, pin = struct.unpack_from(turn.UART_LINE, payload)
        if pin not in (turn.ANY_PIN, self._rx.number) or self._rx.stuck is not None:
            return
        data = payload[_LINE_BYTES:]
        if baud != turn.ANY_BAUD and abs(baud - self._baud) * 20 > baud:
            data = bytes(byte * 73 + 41 & 0xFF for byte in data)
        self._received.put(data)
        if self._irq:
            cpu.interrupt(self._irq[0], self, self._irq[1])

    def _line_us(self, count: int) -> int:
        return count * 10_000_000 // self._baud

    def _read(self, count: int, end: "bytes | None") -> "bytes | None":
        cpu.spend()
        ring, data, timeout_ms = self._received, b"", self._options["timeout"]
        while len(data) < count and not (end and data.endswith(end)):
            if not ring.data and not wait_for(lambda: ring.data, timeout_ms):
                break
            through_end = ring.data.find(end) + 1 if end else 0
            data += ring.take(through_end or count - len(data))
            # As on rp2, the gap allowed between bytes is never less than one byte takes.
            timeout_ms = max(self._options["timeout_char"], 13_000 // self._baud + 1)
        return data or None


def _receive(id: int, payload: bytes) -> None:
    if id in _open:
        _open[id].receive(payload)


def on_soft_reset() -> None:
    _open.clear()


cpu.inputs[turn.UART] = _receive
