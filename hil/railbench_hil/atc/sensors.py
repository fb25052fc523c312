"""The speed generators, their excitation and the receiver, as sources of rising edges."""

import math

import numpy as np
from numpy.random import Generator

from railbench_hil.atc.scene import Cab, Floats

TEETH = 63
EXCITATION_HZ = 60.0
# The receiver's P output has these pulses, but for this long at a P point, when it is held high.
TEST_PULSE_HZ = 60
P_POINT_S = 0.1

# The carrier detector rides through the low half of the slowest modulation.
_CARRIER_HOLD_S = 0.06
_NO_EDGES: Floats = np.empty(0)


def tooth_hz_per_kmh(wheel_mm: float) -> float:
    """The rate of the gear's teeth at 1 km/h: 63 N / 60 for N turns a minute (A1)."""
    return TEETH / (3.6 * math.pi * wheel_mm / 1000)


def p_points(cabs: list[tuple[float, Cab]], end_s: float) -> list[tuple[float, float]]:
    """When the test pulses stop in one span. A scene that stays on a P point has one in each."""
    ends_s = [at_s for at_s, _ in cabs[1:]] + [end_s]
    return [
        (from_s, min(until_s, from_s + P_POINT_S))
        for (from_s, cab), until_s in zip(cabs, ends_s, strict=True)
        if cab.p_point
    ]


class Oscillator:
    """Gives the rising edges of a frequency, and keeps its phase from one span to the next."""

    def __init__(self, random: Generator) -> None:
        self._phase = random.random()

    def steady(self, start_s: float, end_s: float, hz: float) -> Floats:
        before = self._phase
        after = before + hz * (end_s - start_s)
        self._phase = after % 1
        return start_s + (np.arange(1, int(after) + 1) - before) / hz if hz else _NO_EDGES

    def swept(self, grid_s: Floats, hz: Floats) -> Floats:
        """The edges of one frequency for each step of an even grid. Its sign does not show."""
        phases = np.empty(len(grid_s))
        phases[0] = self._phase
        phases[1:] = np.abs(hz) * (grid_s[1] - grid_s[0])
        phases = phases.cumsum()
        self._phase = phases[-1] % 1
        return np.interp(np.arange(1, int(phases[-1]) + 1), phases, grid_s)


class Receiver:
    """The demodulated signal, and a line that is high while there is a carrier."""

    def __init__(self, random: Generator) -> None:
        self._oscillator = Oscillator(random)
        self._carrier_until_s = -1.0

    def receive(
        self, cabs: list[tuple[float, Cab]], end_s: float
    ) -> tuple[Floats, list[tuple[float, bool]]]:
        """The modulation's rising edges, and the carrier line's level from each time on."""
        edges, levels = [], []
        ends_s = [at_s for at_s, _ in cabs[1:]] + [end_s]
        for (from_s, cab), until_s in zip(cabs, ends_s, strict=True):
            hz = cab.modulation_hz
            edges.append(self._oscillator.steady(from_s, until_s, hz or 0))
            if hz is None:
                bursts = []
            elif hz == 0 or 0.5 / hz < _CARRIER_HOLD_S:
                bursts = [(from_s, until_s)]
            else:
                bursts = [(at_s, at_s + 0.5 / hz) for at_s in edges[-1]]
            for on_s, off_s in bursts:
                levels += self._fall(from_s, on_s)
                levels.append((on_s, True))
                self._carrier_until_s = off_s + _CARRIER_HOLD_S
            levels += self._fall(from_s, until_s)
        return np.concatenate(edges), levels

    def _fall(self, from_s: float, before_s: float) -> list[tuple[float, bool]]:
        falls = from_s <= self._carrier_until_s < before_s
        return [(self._carrier_until_s, False)] if falls else []
