"""The analyser and four measurers, through an outage of their link (K7, K8)."""

import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from railbench.track.analyser.records import Entry
from railbench.track.draws import draw, pick
from railbench.track.names import CONDITIONS, TYPES
from railbench_hil.bench.emulated import Bench
from railbench_hil.benchmarks.figure import Figure
from railbench_protocol.measurer import READING_MS

_CATCH_UP_MS = 120_000


def outage(outage_s: int = 600, drift_ppm: int = 500) -> Iterator[Figure]:
    """Break a rail while the link and the analyser are down, then catch up at 50 % loss."""
    drifts = [drift_ppm, -drift_ppm, drift_ppm // 2, 0]
    with tempfile.TemporaryDirectory() as folder, Bench(1, record=False) as bench:
        track, lan = bench.track_circuit(5, drift_ppm=drifts), bench.lan("A")
        analyser = bench.analyser(track, Path(folder, "outage.db"))
        bench.run(ms=3700)
        analyser.kill()
        lan.cut()
        bench.run(ms=500 * outage_s)
        broke_ms = bench.now_ms
        track.fail("rail", "open")
        bench.run(ms=500 * outage_s)
        lan.mend()
        lan.drop(0.5)
        analyser.start()
        back_ms = bench.now_ms

        def caught_up() -> bool:
            newest = map(analyser.session.newest, track.measurers)
            return all(entry and entry.time_ms >= back_ms for entry in newest)

        while not caught_up() and bench.now_ms < back_ms + _CATCH_UP_MS:
            bench.run(ms=1000)
        yield Figure("catching up at 50 % loss", (bench.now_ms - back_ms) / 1000, "s")
        entries = list(analyser.session.entries())
        runs = [[each for each in entries if each.point == point] for point in track.measurers]
        yield Figure("readings stored", len(entries), "", at_least=20 * outage_s)
        yield Figure("readings lost", sum(run[-1].number - len(run) for run in runs), "", at_most=0)
        worst_ms = max(map(_worst_timing_ms, runs, drifts))
        yield Figure(f"worst timing, crystals {drift_ppm} ppm out", worst_ms, "ms", at_most=100)
        found = [each for each in analyser.timeline.episodes() if each.failed]
        right = [each.moment.verdict.summary for each in found] == ["rail open"]
        error_ms = abs(found[0].from_ms - broke_ms) if right else float("inf")
        yield Figure("the break alone is found, and dated within", error_ms, "ms", at_most=1500)


def through_the_firmware() -> Iterator[Figure]:
    """Locate each fault on a random circuit of each type, through emulated measurers."""
    random = np.random.default_rng(4)
    right: list[bool] = []
    listed: list[bool] = []
    for circuit_type, (section, mode) in product(TYPES, CONDITIONS[1:]):
        circuits, faults = draw(random, circuit_type, section, mode, 1)
        values = {name: np.asarray(v).item() for name, v in vars(pick(circuits, 0)).items()}
        with tempfile.TemporaryDirectory() as folder, Bench(len(right), record=False) as bench:
            track = bench.track_circuit(values.pop("type"), **values)
            track.fail(section, mode, faults.ohm[0], faults.at[0])
            if TYPES[circuit_type].bonds:
                track.set_return_current(2000)
            analyser = bench.analyser(track, Path(folder, "fault.db"))
            bench.run(ms=6100)
            verdict = analyser.verdict()
        right.append(verdict is not None and verdict.section == section)
        listed.append(verdict is not None and section in verdict.candidates)
    count = len(right)
    # On types 3 and 4, only the relay tells an open receive room from health.
    yield Figure(f"section named in 6 s, of {count} simulated", sum(right), "", at_least=count - 2)
    yield Figure(f"true section listed, of {count}", sum(listed), "", at_least=count)


def _worst_timing_ms(run: list[Entry], drift_ppm: int) -> float:
    """The worst error in a reading's time. The first, sent on a clean link, is the datum."""
    period_ms = READING_MS / (1 + drift_ppm / 1e6)
    return max(abs(e.time_ms - run[0].time_ms - (e.number - 1) * period_ms) for e in run)
