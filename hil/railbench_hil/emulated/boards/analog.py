"""What a board's ADC makes of a voltage: its range, its noise and its uneven codes."""

import struct
from collections.abc import Mapping
from functools import lru_cache
from random import Random

from railbench_hil.emulated.runtime import turn
from railbench_hil.emulated.runtime.turn import ESP32_FLOOR_MV, ESP32_FULL_SCALE_MV

SUPPLY_MV = 3300

TOP_CODE = turn.TOP_CODE
# 8.7 effective bits of 12.
NOISE_CODES = 2.8
# RP2040 erratum E11: these codes are too wide, and swallow their neighbours.
_WIDE_CODES = (512, 1536, 2560, 3584)
_WIDE_CODE_REACH = 4


def analog_input(port: str, levels_mv: Mapping[int, int], select_pins: int = 0) -> bytes:
    """An ANALOG payload: the voltage for each pattern of high select pins."""
    return struct.pack("<q", select_pins) + b"".join(
        struct.pack(turn.ANALOG_LEVEL, pattern, *_codes(port, level_mv))
        for pattern, level_mv in levels_mv.items()
    )


def span_mv(port: str) -> tuple[int, int]:
    """The ADC's floor, below which all reads alike, and the voltage of its top code."""
    return (ESP32_FLOOR_MV, ESP32_FULL_SCALE_MV) if port == "esp32" else (0, SUPPLY_MV)


def code_read(port: str, code: int) -> int:
    """The code that the real ADC gives where an ideal one would give `code`."""
    return min(max(_widened(code) if port == "rp2" else code, 0), TOP_CODE)


@lru_cache(maxsize=1024)
def _codes(port: str, level_mv: int) -> tuple[int, ...]:
    ideal, noise = level_mv * TOP_CODE / span_mv(port)[1], Random(level_mv)
    codes = (round(noise.gauss(ideal, NOISE_CODES)) for _ in range(turn.NOISE_SAMPLES))
    if port == "esp32":
        # The board adds its own offset, and only then holds them to its range.
        return tuple(min(max(code, 0), 2 * TOP_CODE) for code in codes)
    return tuple(code_read(port, code) for code in codes)


def _widened(code: int) -> int:
    return next((wide for wide in _WIDE_CODES if abs(code - wide) <= _WIDE_CODE_REACH), code)
