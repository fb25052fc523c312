"""Reads the sense circuit of docs/hardware.md into a Scan."""

import micropython
from machine import ADC, Pin
from micropython import const

from terminal.scan import ENERGISED_MV, HIGHEST_MV, LOWEST_MV, Scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from terminal.outputs import Outputs

_DRIVER_ON_MV = const(1000)


class Multiplexer:
    """Two pins select a channel, and two ADC pins read its driver's output and its sense line."""

    def __init__(self, constants: "dict[str, Any]") -> None:
        pins = constants["pins"]
        adcs: list[Any] = [ADC(Pin(pins[name])) for name in ("readback", "sense")]
        if constants["port"] == "esp32":
            for adc in adcs:
                adc.atten(ADC.ATTN_11DB)
            # Only this reading is corrected for the chip's own reference.
            self._read_driver, self._read_sense = (adc.read_uv for adc in adcs)
            self.scan = Scan(units_per_volt=1_000_000)
        else:
            self._read_driver, self._read_sense = (adc.read_u16 for adc in adcs)
            self.scan = Scan(units_per_volt=19_859)
        limits_mv = (_DRIVER_ON_MV, LOWEST_MV, ENERGISED_MV, HIGHEST_MV)
        self._limits = tuple(mv * (self.scan.units_per_volt // 10) // 100 for mv in limits_mv)
        low, high = (Pin(number, Pin.OUT, value=0).value for number in pins["select"])
        # A Gray code: each channel, and the one pin change that leads to the next.
        self._steps = ((0, low, 1), (1, high, 1), (3, low, 0), (2, high, 0))
        self._probe = 0
        # With no partner nothing is wired to the pin, and a 1 there would excuse a false feed.
        alive = Pin(pins["partner_alive"], Pin.IN).value
        self._partner_alive: Any = alive if constants["doubled"] else int

    @micropython.native
    def read(self) -> None:
        scan, read_driver, read_sense = self.scan, self._read_driver, self._read_sense
        driver_on, lowest, threshold, highest = self._limits
        levels, readback, energised = scan.levels, 0, 0
        # A stuck select pin would pass one input off as another, so check one step each time.
        probe = self._probe = self._probe + 1 & 3
        for channel, select, select_level in self._steps:
            if read_driver() > driver_on:
                readback |= 1 << channel
            level = levels[channel] = read_sense()
            if level > threshold:
                energised |= 1 << channel
            if level < lowest or level > highest:
                scan.sound = False
            select(select_level)
            if channel == probe and select() != select_level:
                scan.sound = False
        scan.readback = readback
        scan.energised = energised
        scan.partner_alive = self._partner_alive()


class PinsOnly:
    """The starter wiring senses nothing, so a lamp counts as lit if its pin is high."""

    def __init__(self, outputs: "Outputs") -> None:
        self.scan = Scan(units_per_volt=1000)
        self._outputs = outputs

    def read(self) -> None:
        self.scan.readback = self.scan.energised = self._outputs.pin_levels()
