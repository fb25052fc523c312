"""Tells a train from a short across the rails: the train moves."""

from collections.abc import Sequence
from itertools import pairwise

from railbench.track.analyser.moments import Moment

# A short that has stood still for longer than this is no longer taken for a train.
PASSING_MS = 30_000

_STEPS = 3  # a short whose resistance jumps makes two at most
_LEAST_STEP = 1.015
_STRIDES_S = (1, 5)  # the second is for a slow train on long rails


def movement(seconds: Sequence[Moment]) -> tuple[float, float] | None:
    """ZVs/ZIs before and after a steady run, if the short moved both as it came and of late.

    So a train that leaves a short behind, or passes over one, does not hide it.
    """
    first = [each for each in seconds if each.time_ms < seconds[0].time_ms + PASSING_MS]
    last = [each for each in seconds if each.time_ms > seconds[-1].time_ms - PASSING_MS]
    return _steady_run(first) and _steady_run(last)


def _steady_run(seconds: Sequence[Moment]) -> tuple[float, float] | None:
    ohms = [each.rails_ohm for each in seconds if each.rails_ohm]
    for stride in _STRIDES_S:
        for start in range(len(ohms) - _STEPS * stride):
            run = ohms[start : start + _STEPS * stride + 1 : stride]
            steps = [after / before for before, after in pairwise(run)]
            if min(steps) > _LEAST_STEP or max(steps) < 1 / _LEAST_STEP:
                return run[0], run[-1]
    return None
