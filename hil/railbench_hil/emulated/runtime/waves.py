"""ADC inputs that follow a waveform, and the ring that an rp2's DMA fills from them."""

import struct
from array import array

from . import adc, turn
from .clock import bench_us
from .cpu import cpu
from .turn import WAVE_RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HEAD_BYTES = struct.calcsize(turn.WAVE)
_PIN_BYTES = struct.calcsize(turn.WAVE_PIN)
_FIRST_RP2_PIN = 26
_FRACTION_BITS = 24


class _Piece:
    """The latest stretch of codes."""

    def __init__(self) -> None:
        self.first = self.count = 0
        self.codes = b""
        self.pins: dict[int, list[int]] = {}
        self.ring: AdcRing | None = None

    def start_of(self, pin: int, high_pins: int) -> int:
        """Where in `codes` the pin's code for wave index 0 would be, in bytes."""
        entry = self.pins[pin]
        pattern = sum((high_pins >> entry[1 + bit] & 1) << bit for bit in range(3))
        return self.at + 2 * (entry[4 + pattern] * self.count - self.first)

    at = 0


_piece = _Piece()


def take(payload: bytes) -> None:
    piece = _piece
    if piece.ring:
        piece.ring.convert_until(piece.first + piece.count)
    piece.first, piece.count, pins_bytes = struct.unpack_from(turn.WAVE, payload)
    piece.codes, piece.at = payload, _HEAD_BYTES + pins_bytes
    for offset in range(_HEAD_BYTES, piece.at, _PIN_BYTES):
        entry = struct.unpack_from(turn.WAVE_PIN, payload, offset)
        if entry[0] not in piece.pins:
            piece.pins[entry[0]] = list(entry)
            adc.input_of(entry[0]).read_u16 = _reader(piece.pins[entry[0]])
        else:
            # In place, as a fault may rewire a pin whose reader the firmware already holds.
            piece.pins[entry[0]][:] = list(entry)


def _reader(entry: "list[int]") -> "Any":
    piece = _piece

    def read_u16() -> int:
        """It lasts to the waveform's next step: 69 us, when reads follow each other."""
        step = cpu.now_us * WAVE_RATE_HZ // 1_000_000 + 1
        now_us = cpu.now_us = -(-step * 1_000_000 // WAVE_RATE_HZ)
        if now_us >= cpu.due_us:
            cpu.wait(now_us)
        high, codes = cpu.high_pins, piece.codes
        pattern = high >> entry[1] & 1 | (high >> entry[2] & 1) << 1 | (high >> entry[3] & 1) << 2
        row = entry[4 + pattern]
        index = max(cpu.now_us * WAVE_RATE_HZ // 1_000_000 - piece.first, 0)
        at = piece.at + 2 * (row * piece.count + index)
        return codes[at] << 4 | codes[at + 1] << 12 | codes[at + 1]

    return read_u16


class AdcRing:
    """Stands in for the measurer's adc_ring.py. Its switch pin leaves no edges in the trace."""

    def __init__(self, size_bits: int) -> None:
        self.codes = array("H", bytes(2 << size_bits))

    def start(self, chip: str, switch_pin: int, rate_hz: int) -> None:
        self._switch = 1 << switch_pin
        self._done = 0
        # In wave indices.
        self._due = (cpu.now_us * WAVE_RATE_HZ << _FRACTION_BITS) // 1_000_000
        self._step = bench_us(WAVE_RATE_HZ << _FRACTION_BITS) // rate_hz
        _piece.ring = self

    def position(self) -> int:
        cpu.spend()
        now = (cpu.now_us * WAVE_RATE_HZ << _FRACTION_BITS) // 1_000_000
        self._convert(min(now, _piece.first + _piece.count << _FRACTION_BITS))
        return self._done % len(self.codes)

    def convert_until(self, index: int) -> None:
        self._convert(index << _FRACTION_BITS)

    def _convert(self, end: int) -> None:
        due, step, done = self._due, self._step, self._done
        if due >= end:
            return
        low = cpu.high_pins & ~self._switch
        starts = [
            _piece.start_of(_FIRST_RP2_PIN + channel, high_pins)
            for high_pins in (low, low | self._switch)
            for channel in range(3)
        ]
        ring, codes, mask = self.codes, _piece.codes, len(self.codes) - 1
        while due < end:
            at = starts[done % 6] + 2 * (due >> _FRACTION_BITS)
            ring[done & mask] = codes[at] | codes[at + 1] << 8
            due += step
            done += 1
        self._due, self._done = due, done


def on_soft_reset() -> None:
    _piece.ring = None
