"""One channel's axle and speed generator, and what else its wires bring it."""

import numpy as np
from numpy.random import Generator

from railbench_hil.atc.scene import Floats

# How long a wheel takes to lose its grip, and to find it again.
_GRIP_S = 0.1


class SensorState:
    """The state of one channel's sensors, which faults change."""

    def __init__(self) -> None:
        self.gain = 1.0
        self.stuck_kmh: float | None = None
        self.generator_broken = False
        self.excitation_lost = False
        self.receiver_broken = False
        self.button_stuck = False
        # Pulses that the generator loses, and false ones that it gains, each second.
        self.missing_hz = 0.0
        self.extra_hz = 0.0
        # Each slide or slip that is not over: (from_s, until_s, share of the train's speed).
        self.slides: list[tuple[float, float, float]] = []

    def wheel_kmh(self, times_s: Floats, train_kmh: Floats) -> Floats:
        self.slides = [each for each in self.slides if each[1] > times_s[0]]
        for from_s, until_s, share in self.slides:
            corners_s = (from_s, from_s + _GRIP_S, until_s - _GRIP_S, until_s)
            train_kmh = train_kmh * np.interp(times_s, corners_s, (1, share, share, 1))
        return train_kmh

    def generator_hz(self, speeds_kmh: Floats, hz_per_kmh: float, excitation_hz: float) -> Floats:
        if self.stuck_kmh is not None:
            speeds_kmh = np.full_like(speeds_kmh, self.stuck_kmh)
        # With no excitation, the magnetised gear still makes noise at the rate of its teeth.
        return speeds_kmh * (self.gain * hz_per_kmh) + (
            0 if self.excitation_lost else excitation_hz
        )

    def miscounted(
        self, edges_s: Floats, start_s: float, end_s: float, random: Generator
    ) -> Floats:
        """The generator's edges in a span, less the missing ones and with the extra ones."""
        if self.missing_hz and len(edges_s):
            count = random.poisson(self.missing_hz * (end_s - start_s))
            edges_s = np.delete(edges_s, random.integers(len(edges_s), size=count))
        return with_strays(edges_s, self.extra_hz, start_s, end_s, random)


def with_strays(
    edges_s: Floats, rate_hz: float, start_s: float, end_s: float, random: Generator
) -> Floats:
    if not rate_hz:
        return edges_s
    strays_s = random.uniform(start_s, end_s, random.poisson(rate_hz * (end_s - start_s)))
    return np.sort(np.concatenate((edges_s, strays_s)))
