"""A board's ADC on a waveform: its noise and uneven codes, and an ESP32's bad reads."""

from math import inf
from random import Random

import numpy as np
from numpy.typing import NDArray

from railbench_hil.emulated.boards import analog
from railbench_hil.measurer.signals import Floats

Codes = NDArray[np.uint16]

# The amplifiers stop this short of their rails.
_RAIL_MV = 25
_OUTLIER_CODES = 1000


class AdcModel:
    def __init__(self, port: str, offset_mv: float, seed: int) -> None:
        self.bad_reads = 0
        self._port = port
        self._offset_mv = offset_mv
        self._noise = np.random.default_rng([seed, 1])
        self._random = Random(seed)
        self._bad_share, self._until_bad = 0.0, inf
        self._floor_mv, full_mv = analog.span_mv(port)
        self._codes_per_mv = analog.TOP_CODE / full_mv
        self._read_as = np.array(
            [analog.code_read(port, code) for code in range(analog.TOP_CODE + 1)], "<u2"
        )

    def spoil(self, share: float) -> None:
        """From now on this share of the reads is 1,000 codes too high or too low, or fails."""
        self._bad_share = share
        self._until_bad = self._gap()

    def codes(self, rows_mv: Floats, pin_of_row: NDArray[np.intp], supply: Floats | None) -> Codes:
        """The codes for these voltages. In a dip, `supply` is the share of 3.3 V at each step."""
        # Drawn moment by moment, so that how the time is cut up changes nothing.
        noise = self._noise.standard_normal((rows_mv.shape[1], 3)).T
        if supply is not None and self._port == "rp2":
            # Its reference is the supply. An ESP32 has one of its own.
            rows_mv = rows_mv / supply
        ideal = np.clip(rows_mv, max(self._floor_mv, _RAIL_MV), analog.SUPPLY_MV - _RAIL_MV)
        ideal *= self._codes_per_mv
        noise = analog.NOISE_CODES * noise + (self._offset_mv * self._codes_per_mv + 0.5)
        ideal += noise[pin_of_row]
        while self._until_bad < ideal.shape[1]:
            rows, at = pin_of_row == self._random.randrange(3), int(self._until_bad)
            ideal[rows, at] += self._random.choice((_OUTLIER_CODES, -_OUTLIER_CODES, -1e5))
            self.bad_reads += 1
            self._until_bad = at + 1 + self._gap()
        self._until_bad -= ideal.shape[1]
        return np.asarray(self._read_as.take(ideal.astype(np.intp), mode="clip"))

    def _gap(self) -> float:
        """In steps of the waveform, each of which has a read of three pins."""
        return int(self._random.expovariate(3 * self._bad_share)) if self._bad_share else inf
