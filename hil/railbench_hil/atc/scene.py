"""What happens to a train, as the plant needs it: how its wheels turn, and what its cab gets."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A steady carrier is a modulation of 0 Hz, and None is no signal (A5).
MODULATIONS_HZ: dict[str, float | None] = {
    "210": 10,
    "160": 15,
    "110": 22,
    "70": 29,
    "30": 36,
    "01": 36,
    "02": None,
    "03": 0,
}


class Cab(NamedTuple):
    modulation_hz: float | None = None
    p_point: bool = False
    button: bool = False


class Stretch(NamedTuple):
    """The speed, linear between these times, and each cab from its time on. Both cover the span."""

    times_s: Floats
    speeds_kmh: Floats
    cabs: list[tuple[float, Cab]]


class Scene(Protocol):
    def stretch(self, start_s: float, end_s: float) -> Stretch:
        """Asked for each span in turn, from 0 s, a little ahead of the boards."""


class Steady:
    """A scene for a test to set by hand. A change reaches the boards within 0.25 s."""

    def __init__(self, speed_kmh: float = 0, aspect: str = "210") -> None:
        self.speed_kmh = speed_kmh
        self.aspect = aspect
        # Each change as it reached the boards: (time_s, speed_kmh, aspect).
        self.history: list[tuple[float, float, str]] = []
        self._pressed = False

    def press(self) -> None:
        self._pressed = True

    def stretch(self, start_s: float, end_s: float) -> Stretch:
        cab = Cab(MODULATIONS_HZ[self.aspect], self.aspect == "01", self._pressed)
        self._pressed = False
        if not self.history or self.history[-1][1:] != (self.speed_kmh, self.aspect):
            self.history.append((start_s, self.speed_kmh, self.aspect))
        return Stretch(np.array([start_s]), np.array([float(self.speed_kmh)]), [(start_s, cab)])
