"""A signal's lamp currents over a span, from the monitor's database."""

import sqlite3
from collections import defaultdict
from statistics import median

from railbench.monitor.store.currents import BLOCK_MS, read_currents
from railbench.monitor.store.records import lamp_breaks

POINTS = 120

Trend = list[tuple[int, float]]


def lamp_trends(
    database: sqlite3.Connection, terminal: str, until_ms: int, span_ms: int
) -> tuple[int, dict[str, Trend]]:
    """The step between points, and each lamp's median current while lit or reported broken.

    A point stands for its step's first few seconds, so that a week costs no more than an hour.
    """
    step_ms = span_ms // POINTS
    first_ms = (until_ms - span_ms) // step_ms * step_ms + step_ms
    windows = [(first_ms, until_ms)]
    if step_ms > BLOCK_MS:
        windows = [(at_ms, at_ms + BLOCK_MS) for at_ms in range(first_ms, until_ms, step_ms)]
    found: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    breaks = lamp_breaks(database, terminal, first_ms, until_ms)
    for window in windows:
        for sample in read_currents(database, terminal, *window):
            if sample.lit or any(sample.at_ms in span for span in breaks.get(sample.lamp, ())):
                found[sample.lamp][sample.at_ms // step_ms * step_ms].append(sample.current_ma)
    return step_ms, {
        lamp: [(at_ms, median(points[at_ms])) for at_ms in sorted(points)]
        for lamp, points in found.items()
    }
