"""The four measurers side by side, a second at a time."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from railbench.track.analyser.records import Entry, Heading
from railbench.track.locator import Verdict, locate
from railbench.track.names import FLOOR, FULL_SCALE, POINTS, READINGS, TYPES
from railbench_protocol.measurer import Flaw

_LEAST_OF_FIVE = 3
_VOLTAGE_OF = {point: 2 * index for index, point in enumerate(POINTS)}
_WELL_ABOVE_FLOOR = 3 * FLOOR


class Moment(NamedTuple):
    time_ms: int  # when its second began
    readings: list[float | None]  # in the order of names.READINGS
    off: tuple[str, ...]  # the points whose clips are off
    rails_ohm: float | None  # ZVs/ZIs, unsteady values included, for it follows a moving train
    verdict: Verdict


def moments(heading: Heading, entries: Iterable[Entry]) -> list[Moment]:
    """Judge each second that has usable readings. The entries are in order of time."""
    seconds = []
    for second, within in groupby(entries, key=lambda entry: entry.time_ms // 1000):
        tuned = [entry for entry in within if is_tuned(entry, heading)]
        readings = _medians(tuned)
        off = _clips_off(heading, tuned, readings)
        for index in (_VOLTAGE_OF[point] + each for point in off for each in (0, 1)):
            # A coil that still shows a current is still on its conductor.
            readings[index] = readings[index] if _is_live(readings[index]) else None
        if off or readings != [None] * len(READINGS):
            seconds.append((second * 1000, readings, off, _rails_ohm(tuned)))
    table = np.array([readings for _, readings, *_ in seconds], dtype=float)
    healthy = None
    if heading.healthy is not None:
        healthy = np.tile(np.array(heading.healthy, dtype=float), (len(table), 1))
    verdicts = locate(np.full(len(table), heading.type), table, healthy=healthy)
    return [Moment(*each, verdict) for each, verdict in zip(seconds, verdicts, strict=True)]


def is_tuned(entry: Entry, heading: Heading) -> bool:
    return (entry.hz, entry.smet) == heading.tuning


def live_points(moment: Moment) -> set[str]:
    """The points at which a voltage or a current shows."""
    values = moment.readings
    return {point for point, at in _VOLTAGE_OF.items() if any(map(_is_live, values[at : at + 2]))}


def _is_live(value: float | None) -> bool:
    return value is not None and value >= FLOOR


def _medians(entries: Iterable[Entry]) -> list[float | None]:
    usable: list[list[float]] = [[] for _ in READINGS]
    shown: list[list[float]] = [[] for _ in READINGS]
    for entry in entries:
        shown[_VOLTAGE_OF[entry.point]].append(entry.voltage_v)
        shown[_VOLTAGE_OF[entry.point] + 1].append(entry.current_a)
        for index, value in _usable(entry):
            usable[index].append(value)
    return [
        median(good) if _suffice(good, every) else None
        for good, every in zip(usable, shown, strict=True)
    ]


def _suffice(usable: list[float], shown: list[float]) -> bool:
    """Whether enough are sound. One will do under the floor, as SMET flags much of its noise."""
    if len(usable) >= _LEAST_OF_FIVE:
        return True
    return bool(usable) and len(shown) >= _LEAST_OF_FIVE and max(shown) < FLOOR


def _usable(entry: Entry) -> Iterator[tuple[int, float]]:
    """The entry's sound values. A flawed one is missing, unless it is only above the range."""
    pairs = (entry.voltage_v, entry.voltage_flaws), (entry.current_a, entry.current_flaws)
    for index, (value, flaws) in enumerate(pairs, _VOLTAGE_OF[entry.point]):
        if not flaws:
            yield index, value
        elif flaws == Flaw.CLIPPED and value >= FULL_SCALE[index]:
            yield index, FULL_SCALE[index]


def _clips_off(
    heading: Heading, entries: list[Entry], readings: list[float | None]
) -> tuple[str, ...]:
    """Points that have lost their pilot tone, or show nothing while power gets past them."""
    flagged = [str(entry.point) for entry in entries if entry.voltage_flaws & Flaw.FAULT.value]
    volts, amps, usual = readings[::2], readings[1::2], _usual_volts(heading)

    def is_passed_by(at: int) -> bool:
        if volts[at] is None or _is_live(volts[at]) or _is_live(amps[at]):
            return False
        beyond = zip(volts[at + 1 :], usual[at + 1 :], strict=True)
        return any(
            now * usual[at] >= _WELL_ABOVE_FLOOR * then
            for now, then in beyond
            if now and then and now >= FLOOR
        )

    return tuple(
        point
        for at, point in enumerate(POINTS)
        if flagged.count(point) >= _LEAST_OF_FIVE or is_passed_by(at)
    )


def _usual_volts(heading: Heading) -> list[float]:
    """The healthy voltage at each point, up to a common factor. 0 where it is not known."""
    if heading.healthy is not None:
        return [value if value and value >= FLOOR else 0 for value in heading.healthy[::2]]
    ratio = TYPES[heading.type].ratio
    return [ratio, 1, 1, ratio]


def _rails_ohm(entries: Iterable[Entry]) -> float | None:
    values = [
        entry.voltage_v / entry.current_a
        for entry in entries
        if entry.point == "P2"
        and entry.voltage_v > 0
        and entry.current_a >= FLOOR
        and entry.voltage_flaws | entry.current_flaws in (0, Flaw.UNSTEADY)
    ]
    return median(values) if len(values) >= _LEAST_OF_FIVE else None
