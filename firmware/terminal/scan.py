"""What the board senses in one pass."""

from micropython import const

from common.wire import CHANNELS

# A sense line rests at this bias, so that a line at either rail shows as a fault.
ZERO_MV = const(300)
LOWEST_MV = const(200)
HIGHEST_MV = const(2400)
# 40 mA through a lamp that takes 100, or an input that is on.
ENERGISED_MV = const(700)
MV_PER_MA = const(10)


class Scan:
    def __init__(self, units_per_volt: int) -> None:
        self.units_per_volt = units_per_volt
        # Each sense line, in the ADC's own units.
        self.levels = [0] * CHANNELS
        # Masks: this side's drivers that give power, and sense lines above ENERGISED_MV.
        self.readback = 0
        self.energised = 0
        self.partner_alive = 0
        # False for good once the sense circuit has given a reading that it cannot give.
        self.sound = True

    def level_mv(self, channel: int) -> int:
        return self.levels[channel] * 100 // (self.units_per_volt // 10)
