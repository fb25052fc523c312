"""What a board's ADC makes of a voltage: its range, its noise and its uneven codes."""

import struct
from collections.abc import Mapping
from functools import lru_cache
from random import Random

from railbench_hil.virtual.runtime import turn

SUPPLY_MV = 3300

_TOP_CODE = 4095
# 8.7 effective bits of 12.
_NOISE_CODES = 2.8
# RP2040 erratum E11: these codes are too wide, and swallow their neighbours.
_WIDE_CODES = (512, 1536, 2560, 3584)
_WIDE_CODE_REACH = 4
_ESP32_FLOOR_MV = 142
_ESP32_FULL_SCALE_MV = 3100


def analog_input(port: str, levels_mv: Mapping[int, int], select_pins: int = 0) -> bytes:
    """An ANALOG payload: the voltage for each pattern of high select pins."""
    return struct.pack("<q", select_pins) + b"".join(
        struct.pack(turn.ANALOG_LEVEL, pattern, *_codes(port, level_mv))
        for pattern, level_mv in levels_mv.items()
    )


@lru_cache(maxsize=1024)
def _codes(port: str, level_mv: int) -> tuple[int, ...]:
    if port == "esp32":
        ideal = max(level_mv, _ESP32_FLOOR_MV) * _TOP_CODE / _ESP32_FULL_SCALE_MV
    else:
        ideal = level_mv * _TOP_CODE / SUPPLY_MV
    noise = Random(level_mv)
    codes = [round(noise.gauss(ideal, _NOISE_CODES)) for _ in range(turn.NOISE_SAMPLES)]
    if port == "rp2":
        codes = [_widened(code) for code in codes]
    return tuple(min(max(code, 0), _TOP_CODE) for code in codes)


def _widened(code: int) -> int:
    return next((wide for wide in _WIDE_CODES if abs(code - wide) <= _WIDE_CODE_REACH), code)
