"""Keeps a board's ADC supplied with what the front end makes of the signals at its probes."""

import struct

import numpy as np

from railbench_hil.boards.board import Board
from railbench_hil.measurer.front_end import (
    COIL_A_ROW,
    COIL_B_ROW,
    RETURN_ROW,
    VOLTAGE_ROW,
    FrontEnd,
)
from railbench_hil.measurer.signals import Signal, mixed
from railbench_hil.scheduler import Scheduler
from railbench_hil.virtual.runtime import turn
from railbench_protocol.measurer import RANGES

# The board runs this far past the plant, which is as little as the scheduler allows.
LATENCY_US = 1

# Shorter than a boot, so that a board that is reset has its codes again when it starts.
_LONGEST_PIECE_US = 50_000


class Probes:
    def __init__(self, board: Board, front_end: FrontEnd, scheduler: Scheduler) -> None:
        self.voltage: Signal = mixed()
        self.current: Signal = mixed()
        self.return_current: Signal = mixed()
        # How much of the return current flows in coil A's arm.
        self.return_share = 0.5
        self._driver = board.driver
        self._front_end = front_end
        self._scheduler = scheduler
        pins = board.spec.measurer_pins
        ranges = list(range(RANGES))
        self._pins = b"".join(
            struct.pack(turn.WAVE_PIN, pin, *selects, pins.switch, *rows)
            for pin, selects, rows in (
                (
                    pins.shared,
                    pins.voltage_gain,
                    [VOLTAGE_ROW + n for n in ranges] + 4 * [RETURN_ROW],
                ),
                (pins.coil_a, pins.current_gain, 2 * [COIL_A_ROW + n for n in ranges]),
                (pins.coil_b, pins.current_gain, 2 * [COIL_B_ROW + n for n in ranges]),
            )
        )
        island = board.driver.island
        self._next = _index_at(island.now_us)
        island.call_at(island.now_us + 1, self._supply)

    def _supply(self) -> None:
        """Never past the horizon, where a test may change the signals."""
        driver, island = self._driver, self._driver.island
        until_us = min(island.now_us + _LONGEST_PIECE_US, self._scheduler.horizon_us)
        if not driver.running and driver.next_us > island.now_us:
            until_us = min(until_us, driver.next_us - 1)
        island.call_at(until_us + 1, self._supply)
        first, self._next = self._next, max(self._next, _index_at(until_us + 1 + LATENCY_US) + 1)
        if first == self._next:
            return
        t_s = np.arange(first, self._next) / turn.WAVE_RATE_HZ
        current, returned = self.current(t_s), self.return_current(t_s)
        arm_a = current + self.return_share * returned
        codes = self._front_end.codes(self.voltage(t_s), arm_a, arm_a - returned, returned)
        head = struct.pack(turn.WAVE, first, len(t_s), len(self._pins))
        driver.send(island.now_us, turn.WAVES, 0, head + self._pins + codes.tobytes())


def _index_at(time_us: int) -> int:
    return time_us * turn.WAVE_RATE_HZ // 1_000_000
