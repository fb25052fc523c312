"""The track circuit locator on simulated circuits that it has never seen (K10-K12)."""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from rich.console import Console

from railbench.display.tables import plain_table
from railbench.files.tables import read_table
from railbench.track.circuit import Circuit, solve
from railbench.track.draws import METER_ERROR, draw, draw_circuits, metered
from railbench.track.locator import Verdict, locate
from railbench.track.locator.rows import read_rows
from railbench.track.names import CONDITIONS, NONE, POINTS, READINGS, SECTIONS, TYPES
from railbench_hil.benchmarks.figure import Figure

# Names a file of rows for `track locate` with `section` and `mode` columns, to be scored too.
REFERENCE_VARIABLE = "RAILBENCH_TRACK_REFERENCE"
_EACH = 300  # circuits of each type in each condition
_TERTIARY = (3, 4)


class Cases(NamedTuple):
    types: Any
    readings: Any
    sections: Any
    modes: Any


def simulated(
    seed: int,
    each: int = _EACH,
    *,
    scaled: dict[str, float] | None = None,
    supply: float = 1,
    error: float = METER_ERROR,
    **fixed: float,
) -> Cases:
    """Fresh circuits. The options take them outside the locator's assumptions."""
    random = np.random.default_rng(seed)

    def circuits(random: Generator, circuit_type: int, count: int) -> Circuit:
        usual = draw_circuits(random, circuit_type, count)
        changed = {name: getattr(usual, name) * by for name, by in (scaled or {}).items()}
        return replace(usual, **changed, **fixed)

    keys = [(number, *condition) for number in TYPES for condition in CONDITIONS]
    exact = np.concatenate(
        [solve(*draw(random, *key, each, circuits)).magnitudes() for key in keys]
    )
    types, sections, modes = (np.repeat(column, each) for column in zip(*keys, strict=True))
    return Cases(types, metered(random, exact * supply, error), sections, modes)


def scores(name: str, cases: Cases) -> Iterator[Figure]:
    """K10, K11 and K12 with their bounds."""
    verdicts = locate(cases.types, cases.readings)
    faulty, healthy = cases.sections != NONE, cases.sections == NONE
    broken = (cases.sections == "rail") & (cases.modes == "open")
    right = np.array([verdict.section for verdict in verdicts]) == cases.sections
    wholly = right & (np.array([verdict.mode for verdict in verdicts]) == cases.modes)
    single = np.array([len(verdict.candidates) == 1 for verdict in verdicts])
    listed, tertiary = _listed(cases, verdicts), np.isin(cases.types, _TERTIARY)
    for what, hits, bound in (
        ("section right", right[faulty], 99),
        ("section and mode right", wholly[faulty], None),
        ("broken rail found", wholly[broken], 99),
        ("true section listed", listed[faulty], 99.8),
        ("one candidate", single[faulty], 90),
        ("healthy gives none, not types 3 and 4", right[healthy & ~tertiary], None),
        ("healthy gives none, types 3 and 4", right[healthy & tertiary], None),
        ("healthy lists none", listed[healthy], None),
    ):
        yield Figure(f"{name}: {what}", 100 * float(hits.mean()), "%", at_least=bound)
    for point, place in enumerate(POINTS):
        readings = cases.readings.copy()
        readings[:, 2 * point : 2 * point + 2] = np.nan
        share = 100 * float(_listed(cases, locate(cases.types, readings))[faulty].mean())
        yield Figure(f"{name}: true section listed without {place}", share, "%", at_least=99.8)


def accuracy() -> Iterator[Figure]:
    cases = simulated(seed=1)
    _show_confusion(cases)
    yield from scores("simulated", cases)
    if reference := os.environ.get(REFERENCE_VARIABLE):
        yield from scores("reference", labelled(Path(reference)))
    yield from _speed(cases)


def outside_assumptions() -> Iterator[Figure]:
    lengths = dict.fromkeys(("rail_m", "send_cable_m", "receive_cable_m"), 1.5)
    departures: dict[str, dict[str, Any]] = {
        "supply 10 % low": {"supply": 0.9},
        "supply 10 % high": {"supply": 1.1},
        "supply 25 % low": {"supply": 0.75},
        "stray 1 uF/km": {"rail_uf_km": 1},
        "stray 100 uF/km": {"rail_uf_km": 100},
        "meters 10 % out": {"error": 0.1},
        "lengths x 1.5": {"scaled": lengths},
        "leakage x 3": {"scaled": {"leak_s_km": 3}},
        "relay x 2": {"scaled": {"relay_ohm": 2}},
        "limiter x 2": {"scaled": {"limiter_ohm": 2}},
        "bond inductance x 0.5": {"scaled": {"bond_mh": 0.5}},
    }
    outcomes: dict[str, Callable[[Verdict, str], bool]] = {
        "section right": lambda verdict, section: verdict.section == section,
        "true section listed": lambda verdict, section: section in verdict.candidates,
        "fits no fault": lambda verdict, _: not verdict.candidates,
    }
    for name, departure in departures.items():
        cases = simulated(2, 100, **departure)
        pairs = zip(locate(cases.types, cases.readings), cases.sections, strict=True)
        faulty = [(verdict, section) for verdict, section in pairs if section != NONE]
        for what, holds in outcomes.items():
            yield Figure(f"{name}: {what}", 100 * sum(holds(*p) for p in faulty) / len(faulty), "%")


def labelled(path: Path) -> Cases:
    rows, table = read_rows(path), read_table(path, ("section", "mode"))
    sections, modes = (np.array(table.texts(name)) for name in ("section", "mode"))
    return Cases(rows.types, rows.readings, sections, modes)


def _listed(cases: Cases, verdicts: list[Verdict]) -> Any:
    pairs = zip(cases.sections, verdicts, strict=True)
    return np.array([section in verdict.candidates for section, verdict in pairs])


def _show_confusion(cases: Cases) -> None:
    named = [verdict.section for verdict in locate(cases.types, cases.readings)]
    counts = Counter(zip(cases.sections, cases.modes, named, strict=True))
    table = plain_table("simulated", *SECTIONS, NONE, "fits no fault")
    for condition in CONDITIONS:
        cells = (str(counts[*condition, section]) for section in (*SECTIONS, NONE, None))
        table.add_row(" ".join(dict.fromkeys(condition)), *cells)
    Console(stderr=True, width=120).print(table)


def _speed(cases: Cases) -> Iterator[Figure]:
    """The whole command, on whole rows and on rows with gaps of every pattern."""
    random = np.random.default_rng(3)
    rows = random.permutation(np.column_stack([cases.types, cases.readings]))[:10_000]
    for what, share_empty in (("10,000 rows", 0), ("10,000 rows with 30 % of cells empty", 0.3)):
        rows[:, 1:][random.random((len(rows), len(READINGS))) < share_empty] = np.nan
        lines = [",".join(f"{value:.4g}" for value in row).replace("nan", "") for row in rows]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rows.csv")
            path.write_text("\n".join([",".join(("type", *READINGS)), *lines]))
            command = [sys.executable, "-m", "railbench", "track", "locate", str(path), "--json"]
            started_s, cpu_s = time.perf_counter(), sum(os.times()[2:4])
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        yield Figure(f"locating {what}", time.perf_counter() - started_s, "s", at_most=5)
        yield Figure(f"locating {what}, CPU", sum(os.times()[2:4]) - cpu_s, "s")
