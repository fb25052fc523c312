"""Locates a fault by how each reading has changed since the circuit was healthy. It needs no type.

Any passive circuit obeys two rules. Beyond a fault the circuit is as it was, so every reading there
has fallen by one factor, as the relay's has. Before it the supply is as it was, so at each point
the voltage or the current holds up: the voltage before a break, the current before a short.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.track.locator.mixture import Floats
from railbench.track.names import CAUSES, CONDITIONS, FLOOR, FULL_SCALE, SECTIONS

# Shares of a healthy reading. Between the two, a reading may have fallen or held.
HELD, FALLEN = 0.7, 0.8

_METERS = 0.2  # how far apart two changes that are really the same can be measured
# By how much a rule must be broken for its cause to be about half as likely. All are logarithms.
_STRICT = 0.04
_WEATHER = 0.25  # the ballast is never quite as it was, and the sending end shows that
_MODE = 0.15
_TAIL_DEGREES = 8
_LEAST_FIT = 1e-3
# A hold that only a reading below the floor could show has to be taken on trust.
_UNSEEN_HOLD = 0.2
# A low supply and wet ballast leave the relay a good part of its voltage. Few faults do.
_GENTLE_SHARE, _GENTLE_ODDS = 0.2, 2.0
_MOST_HEALTHY_RISE, _LEAST_HEALTHY_SENT = 2.5, 0.6
_RECEIVING_END = 4  # its first reading


class _Changes(NamedTuple):
    """By row and reading: the bounds on the logarithm of now over healthy."""

    least: Floats
    most: Floats
    measured: NDArray[np.bool_]


def compare(readings: Floats, healthy: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """By row: each cause's chance, and whether the changes fit none of them."""
    now, then = _bounds(readings), _bounds(healthy)
    changes = _Changes(now[0] - then[1], now[1] - then[0], ~np.isnan(readings + healthy))
    faults = [_fault_fit(changes, *cause) for cause in CAUSES[1:]]
    fits = np.column_stack([_health_fit(changes), *faults])
    return fits / fits.sum(axis=1, keepdims=True), fits.max(axis=1) < _LEAST_FIT


def _bounds(readings: Floats) -> tuple[Floats, Floats]:
    """Bounds on each true value's logarithm. A meter at full scale gives only a lower one."""
    level, missing = np.log(np.maximum(readings, FLOOR)), np.isnan(readings)
    return (
        np.where(missing | (readings < FLOOR), -np.inf, level),
        np.where(missing | (readings == FULL_SCALE), np.inf, level),
    )


def _fault_fit(changes: _Changes, section: str, mode: str) -> Floats:
    least, most, _ = changes
    points_before = SECTIONS.index(section)
    beyond = 2 * points_before
    fit = _holding(changes, points_before)
    if section == SECTIONS[-1]:
        # No point lies beyond. A break stops the relay's current, and a short its voltage.
        fit *= _kept(least[:, -1 if mode == "open" else -2] - np.log(FALLEN))
    else:
        fit *= _kept(least[:, beyond:].max(axis=1) - np.log(FALLEN))
        fit *= _alike(changes, max(beyond, _RECEIVING_END), _STRICT)
        fit *= _alike(changes, beyond, _WEATHER)
    if points_before:
        volts, amps = beyond - 2, beyond - 1
        lower, higher = (amps, volts) if mode == "open" else (volts, amps)
        fit *= _kept(least[:, lower] - most[:, higher] - _METERS / 4, _MODE)
        fit *= _kept(np.log(HELD) - most[:, higher], _MODE)
    if (section, mode) not in CONDITIONS:
        left = most[:, max(beyond, _RECEIVING_END) :].min(axis=1)
        fit *= _GENTLE_ODDS * _kept(np.log(_GENTLE_SHARE) - left, _WEATHER)
    return fit


def _health_fit(changes: _Changes) -> Floats:
    least, most, _ = changes
    fit = _holding(changes, len(SECTIONS) - 1) * _alike(changes, _RECEIVING_END, _STRICT)
    fit *= _kept(np.log(HELD) - most[:, _RECEIVING_END:].min(axis=1))
    fit *= _kept(least[:, _RECEIVING_END:].max(axis=1) - np.log(_MOST_HEALTHY_RISE))
    fit *= _kept(np.log(_LEAST_HEALTHY_SENT) - most[:, :_RECEIVING_END:2].min(axis=1))
    return fit


def _holding(changes: _Changes, points: int) -> Floats:
    """How well the voltage or the current holds up at each of the first points."""
    least, most, measured = (each.reshape(len(each), -1, 2)[:, :points] for each in changes)
    held = np.log(HELD)
    unseen = measured.all(axis=2) & (least.max(axis=2) < held) & (most.min(axis=2) < held)
    fits: Floats = _kept(held - most.max(axis=2)) * np.where(unseen, _UNSEEN_HOLD, 1)
    return fits.prod(axis=1)  # type: ignore[no-any-return]


def _alike(changes: _Changes, first: int, spread: float) -> Floats:
    """How well the readings from `first` on have all changed by one factor."""
    apart = changes.least[:, first:].max(axis=1) - changes.most[:, first:].min(axis=1)
    return _kept(apart - _METERS, spread)


def _kept(broken_by: Floats, spread: float = _STRICT) -> Floats:
    """1 for a rule that is kept, falling off as Student's t does."""
    squares = (np.maximum(broken_by, 0) / spread) ** 2
    return (1 + squares / _TAIL_DEGREES) ** (-(_TAIL_DEGREES + 1) / 2)
