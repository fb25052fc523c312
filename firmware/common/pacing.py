"""Keeps a main loop to its period, collects its garbage, and notes how it fared."""

import gc
from time import sleep_us, ticks_add, ticks_diff, ticks_us

from machine import WDT
from micropython import const

_WATCHDOG_MS = 1000
_PASSES_PER_COLLECTION = const(500)
# Only frames leave garbage, a few hundred bytes each.
_FRAMES_PER_COLLECTION = const(128)


class Pacer:
    def __init__(self, period_us: int, least_rest_us: int) -> None:

        self.worst_pass_us = 0
        self._period_us = period_us
        self._least_rest_us = least_rest_us
        self._collect()
        self._watchdog = WDT(timeout=_WATCHDOG_MS)
        self._started_us = ticks_us()

    def finish_pass(self, frames: int, rest: bool) -> None:
        """Sleep until the next pass. With `rest`, leave outputs time to settle before it."""
        self._frames += frames
        self._passes += 1
        if self._passes >= _PASSES_PER_COLLECTION or self._frames >= _FRAMES_PER_COLLECTION:
            self._collect()
        self._watchdog.feed()
        busy_us = ticks_diff(ticks_us(), self._started_us)
        if busy_us > self.worst_pass_us:
            self.worst_pass_us = busy_us
        idle_us = self._period_us - busy_us
        if rest and idle_us < self._least_rest_us:
            idle_us = self._least_rest_us
        elif idle_us < 0:
            idle_us = 0
        self._started_us = ticks_add(self._started_us, busy_us + idle_us)
        sleep_us(idle_us)

    def _collect(self) -> None:
        gc.collect()
        self.heap_used = gc.mem_alloc()
        self.heap_free = gc.mem_free()
        self._passes = 0
        self._frames = 0
