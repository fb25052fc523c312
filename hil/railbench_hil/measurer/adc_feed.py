"""Keeps a board's ADC supplied with what the front end makes of the signals at its probes."""

import struct

import numpy as np

from railbench_hil.core.scheduler import Scheduler
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.runtime import turn
from railbench_hil.measurer.adc import AdcModel
from railbench_hil.measurer.front_end import (
    COIL_A_ROW,
    COIL_B_ROW,
    PIN_OF_ROW,
    PINS,
    RETURN_ROW,
    VOLTAGE_ROW,
    FrontEnd,
)
from railbench_hil.measurer.signals import Floats, Signal, mixed

# The board runs this far past the plant, which is as little as the scheduler allows.
LATENCY_US = 1

# Shorter than a boot, so that a board that is reset has its codes again when it starts.
# A piece needs 375 bytes a millisecond in one block of the board's heap, which may be fragmented.
_LONGEST_PIECE_US = 25_000


class AdcFeed:
    def __init__(
        self, board: EmulatedBoard, front_end: FrontEnd, converter: AdcModel, scheduler: Scheduler
    ) -> None:
        self.voltage: Signal = mixed()
        self.current: Signal = mixed()
        self.return_current: Signal = mixed()
        # What is there beside each of those three, and is not to be read.
        self.disturbances: list[Signal | None] = [None, None, None]
        self.front_end = front_end
        self.converter = converter
        self._driver = board.driver
        self._scheduler = scheduler
        self._gpios = board.spec.measurer_pins
        self._pins = self._wave_pins()
        self._dip_end_s, self._dip_share = 0.0, 1.0
        island = board.driver.island
        self._next = _index_at(island.now_us)
        island.call_at(island.now_us + 1, self._supply)

    def fail(self, item: str, mode: str | None) -> None:
        """Give a pin, a wire or a switch a fault from now on, or with None mend it."""
        modes = self.front_end.netlist.modes
        if mode is None:
            del modes[item]
        else:
            modes[item] = mode
        self.front_end.rewire()
        self._pins = self._wave_pins()
        self._supervise()

    def dip(self, lasts_us: int, share: float) -> None:
        self._dip_end_s, self._dip_share = (self._scheduler.now_us + lasts_us) / 1e6, share
        self._supervise()

    def _supervise(self) -> None:
        """Hold the board in reset while a supervisor says so, by resetting it before it starts."""
        now_us = self._scheduler.now_us
        if self.front_end.netlist.resets(self._dip_share if now_us / 1e6 < self._dip_end_s else 1):
            self._driver.reset_at(now_us, "pin")
            self._scheduler.barriers.call_at(now_us + _LONGEST_PIECE_US, self._supervise)

    def _wave_pins(self) -> bytes:
        """For each ADC pin, its select pins and the row that each pattern of those gives it."""
        gpios, netlist = self._gpios, self.front_end.netlist

        def selected(net: str, pattern: int) -> int:
            return sum(netlist.level(f"{net}{bit}", pattern >> bit & 1) << bit for bit in (0, 1))

        shared = [
            VOLTAGE_ROW + selected("V_GAIN", n) if netlist.shares_voltage(n >> 2) else RETURN_ROW
            for n in range(8)
        ]
        sources = [(*gpios.voltage_gain, gpios.switch, *shared)]
        for row in (COIL_A_ROW, COIL_B_ROW):
            rows = (row + selected("I_GAIN", n) for n in range(8))
            sources.append((*gpios.current_gain, gpios.switch, *rows))
        for index, pin in enumerate(PINS):
            # The ADC's capacitor keeps the charge of the pin before.
            if netlist.modes.get(pin) == "open":
                sources[index] = sources[index - 1]
        numbers = gpios.shared, gpios.coil_a, gpios.coil_b
        return b"".join(
            struct.pack(turn.WAVE_PIN, number, *source)
            for number, source in zip(numbers, sources, strict=True)
        )

    def _supply(self) -> None:
        """Send the next codes, but none past the horizon, where a test may change the signals."""
        driver, island = self._driver, self._driver.island
        until_us = min(island.now_us + _LONGEST_PIECE_US, self._scheduler.horizon_us)
        if not driver.running and driver.next_us > island.now_us:
            until_us = min(until_us, driver.next_us - 1)
        island.call_at(until_us + 1, self._supply)
        first, self._next = self._next, max(self._next, _index_at(until_us + 1 + LATENCY_US) + 1)
        if first == self._next:
            return
        t_s = np.arange(first, self._next) / turn.WAVE_RATE_HZ
        supply = None
        if t_s[0] < self._dip_end_s:
            supply = np.where(t_s < self._dip_end_s, self._dip_share, 1.0)
        levels_mv = self.front_end.levels_mv(first, self._inputs(t_s), supply)
        codes = self.converter.codes(levels_mv, PIN_OF_ROW, supply)
        head = struct.pack(turn.WAVE, first, len(t_s), len(self._pins))
        driver.send(island.now_us, turn.WAVES, 0, head + self._pins + codes.tobytes())

    def _inputs(self, t_s: Floats) -> list[Floats]:
        wanted = self.voltage, self.current, self.return_current
        voltage, current, returned = (
            signal(t_s) + disturbance(t_s) if disturbance else signal(t_s)
            for signal, disturbance in zip(wanted, self.disturbances, strict=True)
        )
        # Half of the return current flows in each coil's arm.
        arm_a = current + 0.5 * returned
        return [voltage, returned, arm_a, arm_a - returned]


def _index_at(time_us: int) -> int:
    return time_us * turn.WAVE_RATE_HZ // 1_000_000
