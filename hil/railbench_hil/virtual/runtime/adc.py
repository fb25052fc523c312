"""`machine.ADC`. The scheduler says what each pin reads, for each state of a multiplexer's pins."""

import struct
from array import array

from . import turn
from .cpu import CALL_US, cpu
from .lazy import parts
from .missing import Peripheral, not_modelled
from .pins import pad_of
from .settings import BOARD, IS_ESP32
from .turn import NOISE_SAMPLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LEVEL_BYTES = struct.calcsize(turn.ANALOG_LEVEL)
_RP2_FIRST_PIN = 26
_RP2_TEMPERATURE = 4
_ESP32_FULL_SCALE_UV = 3_100_000


class _Input:
    def __init__(self, code: int = 0) -> None:
        """Closures, because MicroPython reaches their variables without looking up a name."""
        chip, call_us, samples = cpu, CALL_US, NOISE_SAMPLES
        select_pins, readings = 0, {0: _scaled((code,) * samples)}

        def read_u16() -> int:
            now_us = chip.now_us = chip.now_us + call_us
            if now_us >= chip.due_us:
                chip.wait(now_us)
            return readings[chip.high_pins & select_pins][now_us % samples]

        def set_levels(payload: bytes) -> None:
            nonlocal select_pins
            select_pins = struct.unpack_from("<q", payload)[0]
            for offset in range(8, len(payload), _LEVEL_BYTES):
                level = struct.unpack_from(turn.ANALOG_LEVEL, payload, offset)
                readings[level[0]] = _scaled(level[1:])

        self.read_u16 = read_u16
        self.set_levels = set_levels


def _scaled(codes: "tuple[int, ...]") -> "array[int]":
    return array("H", [code << 4 | code >> 8 for code in codes])


# 706 mV: the chip's own sensor at 27 degrees.
_inputs = {_RP2_FIRST_PIN + _RP2_TEMPERATURE: _Input(876)}


def input_of(number: int) -> _Input:
    if number not in _inputs:
        _inputs[number] = _Input()
    return _inputs[number]


class ADC(Peripheral):
    CORE_TEMP = _RP2_TEMPERATURE
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = range(4)
    WIDTH_12BIT = 12

    def __init__(self, pin: "Any", *, atten: int = 3) -> None:
        if not IS_ESP32 and pin in range(_RP2_TEMPERATURE + 1):
            number = _RP2_FIRST_PIN + pin
        else:
            number = pad_of(pin).number
            if number not in BOARD["pins"]["adc"]:
                raise ValueError("invalid pin" if IS_ESP32 else "Pin doesn't have ADC capabilities")
        self.read_u16 = input_of(number).read_u16
        self._check_range(atten)

    def _check_range(self, atten: int) -> None:
        if atten != self.ATTN_11DB:
            raise not_modelled("machine.ADC with an attenuation other than 11 dB")

    if IS_ESP32:
        atten = _check_range

        def width(self, bits: int) -> None:
            if bits != self.WIDTH_12BIT:
                raise not_modelled("machine.ADC with a width other than 12 bits")

        def read(self) -> int:
            return self.read_u16() >> 4

        def read_uv(self) -> int:
            return self.read() * _ESP32_FULL_SCALE_UV // 4095 // 1000 * 1000


cpu.inputs[turn.ANALOG] = lambda number, payload: input_of(number).set_levels(payload)
cpu.inputs[turn.WAVES] = lambda _, payload: parts.load("waves").take(payload)
