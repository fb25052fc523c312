"""Stretches of time, as (from, until) in order of their starts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

Period = tuple[float, float]
State = TypeVar("State")


def periods_when(
    holds: Callable[[State], object], history: Sequence[tuple[float, State]], end: float
) -> list[Period]:
    """The periods in which `holds` was true of a history's state."""
    periods, start = [], None
    for at, state in history:
        if start is None and holds(state):
            start = at
        elif start is not None and not holds(state):
            periods.append((start, at))
            start = None
    return periods if start is None else [*periods, (start, end)]


def uncovered(periods: Iterable[Period], covers: Sequence[Period]) -> Iterator[Period]:
    """The parts of these periods that lie in no cover."""
    for start, end in periods:
        for cover_start, cover_end in (*covers, (end, end)):
            if cover_start <= cover_end:
                if start < min(cover_start, end):
                    yield start, min(cover_start, end)
                start = max(start, cover_end)


def merged(periods: Iterable[Period]) -> list[Period]:
    """The periods in order, with those that meet made one, and the empty ones left out."""
    joined: list[Period] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        elif start < end:
            joined.append((start, end))
    return joined


def during(start_us: float, end_us: float) -> str:
    return f"for {(end_us - start_us) / 1000:.3f} ms from {start_us / 1000:.1f} ms"
