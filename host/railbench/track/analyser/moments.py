"""The four measurers side by side, a second at a time."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from railbench.track.analyser.records import Entry, Heading
from railbench.track.locator import Verdict, locate
from railbench.track.names import FULL_SCALE, POINTS, READINGS, TYPES
from railbench_protocol.measurer import Flaw

_LEAST_OF_FIVE = 3
_VOLTAGE_OF = {point: 2 * index for index, point in enumerate(POINTS)}


class Moment(NamedTuple):
    time_ms: int  # when its second began
    readings: list[float | None]  # in the order of names.READINGS
    verdict: Verdict


def moments(heading: Heading, entries: Iterable[Entry]) -> list[Moment]:
    """One for each second with something to go by. The entries are in order of time."""
    seconds = {
        second * 1000: readings
        for second, within in groupby(entries, key=lambda entry: entry.time_ms // 1000)
        if (readings := _medians(heading, within)) != [None] * len(READINGS)
    }
    table = np.array(list(seconds.values()), dtype=float)
    verdicts = locate(np.full(len(table), heading.type), table, ["unknown"] * len(table))
    return [Moment(*each, verdict) for each, verdict in zip(seconds.items(), verdicts, strict=True)]


def is_tuned(entry: Entry, heading: Heading) -> bool:
    return (entry.hz, entry.smet) == (heading.hz, TYPES[heading.type].smet)


def _medians(heading: Heading, entries: Iterable[Entry]) -> list[float | None]:
    usable: list[list[float]] = [[] for _ in READINGS]
    for entry in entries:
        if is_tuned(entry, heading):
            for index, value in _usable(entry):
                usable[index].append(value)
    return [median(values) if len(values) >= _LEAST_OF_FIVE else None for values in usable]


def _usable(entry: Entry) -> Iterator[tuple[int, float]]:
    """A flawed value counts as missing, unless its only flaw is to lie above the range."""
    pairs = (entry.voltage_v, entry.voltage_flaws), (entry.current_a, entry.current_flaws)
    for index, (value, flaws) in enumerate(pairs, _VOLTAGE_OF[entry.point]):
        if not flaws or (flaws == Flaw.CLIPPED and value >= FULL_SCALE[index]):
            yield index, value
