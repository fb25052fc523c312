"""Scenes: how a train's wheels turn and what its cab receives, over time."""

from collections.abc import Iterator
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

# The most that a train's speed changes (A1).
FASTEST_KMH_S = 5.0
# The longest slide that is assumed, and the longest that must cut no channel out (A8, A14).
LONGEST_SLIDE_S = 3.0
ORDINARY_SLIDE_S = 2.0

_REACHES_BOARDS_S = 0.25
_EPSILON_S = 1e-9


class Cab(NamedTuple):
    """What the cab gets at one moment: the track's signal, a P point, and the driver's button."""

    modulation_hz: float | None = None
    p_point: bool = False
    button: bool = False


class SceneSpan(NamedTuple):
    """One span of a scene: the speed, linear between these times, and each cab from its time on."""

    times_s: Floats
    speeds_kmh: Floats
    cabs: list[tuple[float, Cab]]


class Scene(Protocol):
    """The source of a train's speed and cab signal: a `Steady`, a `Trace` or a `Train`."""

    def stretch(self, start_s: float, end_s: float) -> SceneSpan:
        """The next span. Spans are asked for in turn, from 0 s, a little ahead of the boards."""


class Steady:
    """A scene for a test to set by hand. A change reaches the boards within 0.25 s."""

    def __init__(self, speed_kmh: float = 0, aspect: str = "210") -> None:
        self.aspect = aspect
        # Another code that takes turns with the aspect: its name or Hz, its seconds, the aspect's.
        self.turns: tuple[str | float, float, float] | None = None
        self._speed_kmh = self._target_kmh = speed_kmh
        self._rate_kmh_s = 0.0
        self._pressed = False
        self._turns_from_s = 0.0

    @property
    def speed_kmh(self) -> float:
        """The speed. Setting it makes a step, which downward looks like a slide: use `ramp`."""
        return self._speed_kmh

    @speed_kmh.setter
    def speed_kmh(self, speed_kmh: float) -> None:
        self._speed_kmh = self._target_kmh = speed_kmh

    def ramp(self, speed_kmh: float, rate_kmh_s: float = FASTEST_KMH_S) -> float:
        """Start toward a speed as a train would. Gives the milliseconds until the boards see it."""
        self._target_kmh, self._rate_kmh_s = speed_kmh, rate_kmh_s
        return 1000 * (abs(speed_kmh - self._speed_kmh) / rate_kmh_s + _REACHES_BOARDS_S)

    def press(self) -> None:
        self._pressed = True

    def stretch(self, start_s: float, end_s: float) -> SceneSpan:
        cab = Cab(MODULATIONS_HZ[self.aspect], self.aspect == "01", self._pressed)
        self._pressed = False
        cabs = list(self._by_turns(cab, start_s, end_s))
        before_kmh, left_kmh = self._speed_kmh, self._target_kmh - self._speed_kmh
        if not left_kmh:
            return SceneSpan(np.array([start_s]), np.array([float(before_kmh)]), cabs)
        times_s = np.array([start_s, start_s + abs(left_kmh) / self._rate_kmh_s])
        speeds_kmh = np.array([before_kmh, self._target_kmh], float)
        self._speed_kmh = float(np.interp(end_s, times_s, speeds_kmh))
        return SceneSpan(times_s, speeds_kmh, cabs)

    def _by_turns(self, cab: Cab, at_s: float, end_s: float) -> Iterator[tuple[float, Cab]]:
        if self.turns is None:
            self._turns_from_s = end_s
            yield at_s, cab
            return
        code, other_s, own_s = self.turns
        other = cab._replace(modulation_hz=MODULATIONS_HZ[code] if isinstance(code, str) else code)
        while at_s < end_s:
            phase_s = (at_s - self._turns_from_s + _EPSILON_S) % (other_s + own_s)
            yield at_s, other if phase_s < other_s else cab
            at_s += (other_s if phase_s < other_s else other_s + own_s) - phase_s + _EPSILON_S
