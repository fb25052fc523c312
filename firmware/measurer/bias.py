"""Finds what the ADC makes of the bias, which is the return current's zero (K2).

An ESP32's ADC may be 60 mV off on all its pins, which would read as 120 A. The coils carry no DC,
so the mean of their samples is the bias. Under a triangle of 1.2 s, bursts move it by under 1 mV.
"""

from array import array

from micropython import const

from measurer.front_end import BIAS_UV, COUNT_UV, LEAD
from measurer.kernels import moment, survey

_SIDE_BLOCKS = const(30)
# A step of either current leaves a tail of up to 1 V in the coils' couplings of 3 Hz.
_WINDOWS_TO_SETTLE = const(2)


class Bias:
    def __init__(self, samples: "array[int]", block: int) -> None:
        self.known = False
        self.level_uv = BIAS_UV
        self._samples = samples
        self._count = block
        self._nominal = round(BIAS_UV / COUNT_UV)
        self._extremes = array("H", (0, 0))
        self._blocks = self._total = self._unsettled = 0

    def take_block(self, block: int) -> None:
        """The total stays within 900 blocks of the largest swing, which is under 2^29."""
        if self.known:
            return
        count, at, done = self._count, LEAD + block * self._count, self._blocks
        excess = survey(self._samples, at, count, self._extremes) - count * self._nominal
        tilt = (
            moment(self._samples, at, count) - count * (count - 1) // 2 * self._nominal
        ) // count
        if done < _SIDE_BLOCKS:
            self._total += done * excess + tilt
        else:
            self._total += (2 * _SIDE_BLOCKS - done) * excess - tilt
        self._blocks += 1

    def finish(self, whole: bool, upset: bool) -> bool:
        """End a window. The triangle takes only whole ones, well after an upset. True if found."""
        if self.known:
            return False
        if upset or self._unsettled or not whole:
            self._blocks = self._total = 0
        self._unsettled = _WINDOWS_TO_SETTLE if upset else max(self._unsettled - 1, 0)
        if self._blocks < 2 * _SIDE_BLOCKS:
            return False
        excess = self._total / (_SIDE_BLOCKS * _SIDE_BLOCKS * self._count)
        self.known, self.level_uv = True, round((self._nominal + excess) * COUNT_UV)
        return True
