"""The far ends of a board's serial lines: its USB console and its UARTs."""

import struct
from collections.abc import Callable

from railbench_hil.emulated.boards.driver import BoardDriver
from railbench_hil.emulated.runtime import turn

_LINE = struct.Struct(turn.UART_LINE)
# Long writes arrive in pieces of this size, so that a board that keeps up loses nothing.
_PIECE_BYTES = 64
_USB_BYTE_US = 1
_BRIDGE_BAUD = 115_200
# Pieces that take 0.7 ms, under the shortest gap that a UART's read waits out.
_BAUD_PER_PIECE_BYTE = 14_400


class _Port:
    def __init__(self, driver: BoardDriver, record: bool) -> None:
        # Called with (time_us, bytes) for all that the board sends.
        self.listeners: list[Callable[[int, bytes], None]] = []
        self.history = bytearray()
        self._driver = driver
        self._record = record
        self._read_bytes = 0
        self._busy_until_us = 0

    def read(self) -> bytes:
        """What the board has sent since the last read."""
        data, self._read_bytes = self.history[self._read_bytes :], len(self.history)
        return bytes(data)

    def write(self, data: bytes) -> None:
        """Send bytes to the board, at the line's speed."""
        self.write_at(self._driver.island.now_us, data)

    def write_at(self, at_us: int, data: bytes) -> None:
        raise NotImplementedError

    def _take(self, at_us: int, data: bytes) -> None:
        if self._record:
            self.history += data
        for listener in self.listeners:
            listener(at_us, data)

    def _timed_pieces(self, at_us: int, data: bytes, byte_us: float) -> list[tuple[int, bytes]]:
        pieces = []
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            at_us = self._busy_until_us = max(at_us, self._busy_until_us) + round(
                len(piece) * byte_us
            )
            pieces.append((at_us, piece))
        return pieces


class UsbPort(_Port):
    def __init__(self, driver: BoardDriver, record: bool, port: str) -> None:
        super().__init__(driver, record)
        self._byte_us = 10e6 / _BRIDGE_BAUD if port == "esp32" else _USB_BYTE_US
        driver.outputs[turn.CONSOLE] = lambda at_us, _, data: self._take(at_us, data)

    def write_at(self, at_us: int, data: bytes) -> None:
        for arrival_us, piece in self._timed_pieces(at_us, data, self._byte_us):
            self._driver.send(arrival_us, turn.CONSOLE, 0, piece, wake=b"\x03" in piece)

    def stop_reading(self) -> None:
        """Keep the port open but unread. A Pico's writes then block, and an ESP32's are lost."""
        self._driver.hold(self._driver.island.now_us, turn.READING, 0, b"\0", wake=True)

    def resume_reading(self) -> None:
        self._driver.hold(self._driver.island.now_us, turn.READING, 0, b"\1", wake=True)


class UartPort(_Port):
    def __init__(self, driver: BoardDriver, record: bool, unit: int) -> None:
        super().__init__(driver, record)
        # How the board set the line up. What is written to it is taken to match, unless it says so.
        self.baud = _BRIDGE_BAUD
        self.tx_pin = turn.ANY_PIN
        self._unit = unit

    def take(self, at_us: int, payload: bytes) -> None:
        self.baud, self.tx_pin = _LINE.unpack_from(payload)
        if len(payload) > _LINE.size:
            self._take(at_us, payload[_LINE.size :])

    def write(self, data: bytes) -> None:
        """Send bytes with no gap at which the board's `readline` would give up."""
        piece_bytes = max(1, self.baud // _BAUD_PER_PIECE_BYTE)
        for start in range(0, len(data), piece_bytes):
            super().write(data[start : start + piece_bytes])

    def write_at(
        self, at_us: int, data: bytes, baud: int = turn.ANY_BAUD, pin: int = turn.ANY_PIN
    ) -> None:
        line = _LINE.pack(baud, pin)
        for arrival_us, piece in self._timed_pieces(at_us, data, 10e6 / (baud or self.baud)):
            self._driver.send(arrival_us, turn.UART, self._unit, line + piece)
