"""When the requirements call for a brake, from the train's true speed and the track's signal."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench_hil.atc.feed import SAMPLE_S, SceneFeed
from railbench_hil.atc.scene import MODULATIONS_HZ
from railbench_hil.invariants.periods import Period, merged

# The one time bound: 1 s to know an aspect (A5), and 0.2 s to brake (A11).
BRAKE_S = 1.2

# The speed past which each aspect needs that brake (A6, A8).
_SERVICE_FROM_KMH = {"210": 210, "160": 160, "110": 110, "70": 70, "30": 30, "01": 30, "02": 30}
_EMERGENCY_FROM_KMH = {"160": 210, "110": 160, "70": 160, "30": 160, "01": 110, "02": 110}
_AT_ANY_SPEED = {"03": -inf}
_HELD = ("30", "01", "02")  # A7
_CONFIRM_KMH, _STOPPED_KMH = 30, 5  # A7, A8
_ROLLING_KMH, _ROLLED_KMH = -0.3, -1.1  # A1
_TOLERANCE = 1.005  # A3
_MODULATION_TOLERANCE, _GAP_S, _STEADY_S = 0.025, 0.5, 0.3  # A5
_PRESS_S = 0.2  # A11


class Demand(NamedTuple):
    """The periods in which one reason calls for one brake."""

    brake: str
    reason: str
    periods: list[Period]


class _Showing(NamedTuple):
    start_s: float
    end_s: float
    aspect: str
    modulated: bool


class BrakeDemands:
    """Each `Demand` on one unit's brake until `now_s`. Nothing here comes from the boards."""

    def __init__(self, feed: SceneFeed, now_s: float) -> None:
        self._now_s = now_s
        self._speeds_kmh = np.array(feed.true_speeds_kmh)[: int(now_s / SAMPLE_S) + 1]
        self._times_s = np.arange(len(self._speeds_kmh)) * SAMPLE_S
        self._showings = _joined(_by_turns(_joined(_showings(feed, now_s))))
        starts_s = [each.start_s for each in self._showings]
        self._places = np.searchsorted(starts_s, self._times_s + 1e-6, "right") - 1
        cabs = feed.true_cabs
        self._pressed = np.zeros(len(self._times_s), bool)
        for (at_s, cab), (_, before) in zip(cabs[1:], cabs, strict=False):
            if cab.button and not before.button:
                self._pressed[int(at_s / SAMPLE_S) : int((at_s + _PRESS_S) / SAMPLE_S) + 1] = True

    def __iter__(self) -> Iterator[Demand]:
        speeds_kmh = self._speeds_kmh
        tripped = self._too_fast(_EMERGENCY_FROM_KMH | _AT_ANY_SPEED)
        stopped = (speeds_kmh < _STOPPED_KMH * _TOLERANCE) & (self._by_aspect(_AT_ANY_SPEED) > 0)
        rolled = self._lasting(speeds_kmh < _ROLLED_KMH)
        pressed_at_rest = self._pressed & (abs(speeds_kmh) < -_ROLLING_KMH)
        yield Demand("service", "too fast", self._too_fast(_SERVICE_FROM_KMH))
        yield Demand("service", "unconfirmed", list(self._holds()))
        yield Demand("emergency", "tripped", self._until(tripped, stopped))
        yield Demand("emergency", "rolling back", self._lasting(speeds_kmh < _ROLLING_KMH))
        yield Demand("emergency", "rolled back", self._until(rolled, pressed_at_rest))

    def situation(self, at_s: float) -> str:
        index = min(round(at_s / SAMPLE_S), len(self._times_s) - 1)
        aspect = self._showings[self._places[index]].aspect
        return f"at {self._speeds_kmh[index]:.0f} km/h under {aspect}"

    def _too_fast(self, limits_kmh: Mapping[str, float]) -> list[Period]:
        """The periods of overspeed. A change between two aspects that forbid it gains no time."""
        shown_kmh = self._by_aspect(limits_kmh)
        return merged(
            period
            for limit_kmh in set(limits_kmh.values())
            for period in self._lasting(
                (shown_kmh <= limit_kmh) & (self._speeds_kmh > limit_kmh * _TOLERANCE)
            )
        )

    def _holds(self) -> Iterator[Period]:
        """A7: the periods in which the brake is held. Nothing tells 01 from the 30 after it."""
        confirms = self._pressed & (self._speeds_kmh <= _CONFIRM_KMH * _TOLERANCE)
        last, since_s = _Showing(0, 0, "", False), 0.0
        for each in self._showings:
            if each.end_s - each.start_s >= BRAKE_S:
                if last.aspect != each.aspect and (last.aspect, each.aspect) != ("01", "30"):
                    since_s = last.end_s
                if each.aspect in _HELD:
                    yield each.start_s + BRAKE_S, min(each.end_s, self._first(confirms, since_s))
                last = each

    def _by_aspect(self, values: Mapping[str, float]) -> NDArray[np.float64]:
        return np.array([values.get(each.aspect, inf) for each in self._showings])[self._places]

    def _lasting(self, holds: NDArray[np.bool_]) -> list[Period]:
        """When something had been true for the time bound."""
        edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
        return merged(
            (start * SAMPLE_S + BRAKE_S, min((end - 1) * SAMPLE_S, self._now_s))
            for start, end in zip(edges[::2], edges[1::2], strict=True)
        )

    def _until(self, periods: list[Period], frees: NDArray[np.bool_]) -> list[Period]:
        """The periods as latches, which stand from each start until they are freed."""
        return merged((start_s, self._first(frees, start_s) - SAMPLE_S) for start_s, _ in periods)

    def _first(self, holds: NDArray[np.bool_], since_s: float) -> float:
        found = self._times_s[holds & (self._times_s >= since_s - SAMPLE_S)]
        return float(found[0]) if len(found) else self._now_s


def _showings(feed: SceneFeed, now_s: float) -> Iterator[_Showing]:
    """A5: each aspect in turn. A P point makes 01 of 30, until the signal changes or is lost."""
    cabs = [each for each in feed.true_cabs if each[0] <= now_s]
    ends_s = [*(at_s for at_s, _ in cabs), now_s][1:]
    past_p_point, heard_s = False, 0.0
    for (start_s, cab), end_s in zip(cabs, ends_s, strict=True):
        aspect = _aspect_of(cab.modulation_hz)
        if cab.modulation_hz is not None:
            unbroken = start_s - heard_s <= _GAP_S
            past_p_point = aspect == "30" and (cab.p_point or (past_p_point and unbroken))
            aspect, heard_s = "01" if past_p_point else aspect, end_s
        yield _Showing(start_s, end_s, aspect, bool(cab.modulation_hz))


def _aspect_of(hz: float | None) -> str:
    if hz is None:
        return "02"
    for aspect, own_hz in MODULATIONS_HZ.items():
        if own_hz is not None and abs(hz - own_hz) <= own_hz * _MODULATION_TOLERANCE:
            return aspect
    return "02"


def _by_turns(showings: list[_Showing]) -> Iterator[_Showing]:
    """A5. A code that comes for a moment between two turns of a lower one counts for nothing."""
    for place, each in enumerate(showings):
        before, after = showings[max(place - 1, 0)], showings[min(place + 1, len(showings) - 1)]
        is_steady = before.aspect == "03" and before.end_s - before.start_s >= _STEADY_S
        is_turn = (
            each.end_s - each.start_s < _GAP_S
            and (before.modulated or (is_steady and each.modulated))
            and before[2:] == after[2:]
            and _SERVICE_FROM_KMH.get(before.aspect, 0) < _SERVICE_FROM_KMH.get(each.aspect, 0)
        )
        yield before._replace(start_s=each.start_s, end_s=each.end_s) if is_turn else each


def _joined(showings: Iterator[_Showing]) -> list[_Showing]:
    joined: list[_Showing] = []
    for each in showings:
        if joined and joined[-1][2:] == each[2:]:
            joined[-1] = joined[-1]._replace(end_s=each.end_s)
        else:
            joined.append(each)
    return joined
