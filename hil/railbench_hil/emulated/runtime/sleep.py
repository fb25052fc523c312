"""`machine.RTC` and `machine.deepsleep`, through which an ESP32's RTC keeps time and memory."""

import struct

from . import turn
from .clock import bench_us, calendar, gmtime, mktime, time_ns
from .cpu import cpu
from .machine_module import lightsleep, reset
from .missing import Peripheral
from .pins import release_all
from .settings import IS_ESP32, KEPT
from .streams import as_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MEMORY_BYTES = 2048

_memory = [KEPT]


class RTC(Peripheral):
    def datetime(self, moment: "Any" = None) -> "Any":
        if moment is None:
            seconds, ns = divmod(time_ns(), 1_000_000_000)
            now = gmtime(seconds)
            return now[:3] + now[6:7] + now[3:6] + (ns // 1000 if IS_ESP32 else 0,)
        year, month, day, _, hour, minute, second, us = moment
        seconds = mktime((year, month, day, hour, minute, second, 0, 0))
        shift_ns = seconds * 1_000_000_000 + (us * 1000 if IS_ESP32 else 0) - time_ns()
        calendar.boot_ns += shift_ns
        return None

    if IS_ESP32:

        def memory(self, data: "Any" = None) -> "bytes | None":
            if data is None:
                return _memory[0]
            if len(data) > _MEMORY_BYTES:
                raise ValueError("buffer too long")
            _memory[0] = as_bytes(data)
            cpu.emit(turn.KEEP, 0, _memory[0])
            return None


def deepsleep(delay_ms: "int | None" = None) -> None:
    """Sleep and then reset. An ESP32 lets go of its pins, and an rp2 sleeps only lightly."""
    if not IS_ESP32:
        lightsleep(delay_ms)
        reset()
    cpu.interrupts_on = False
    cpu.watchdog_us = turn.NEVER
    release_all()
    cpu.stall(bench_us(delay_ms * 1000) if delay_ms else turn.NEVER)
    cpu.emit(turn.WAKE, 0, struct.pack("<q", time_ns()))
    cpu.end_turn_within(0)
    cpu.stall(turn.NEVER)
