"""The track circuit locator on simulated circuits that it has never seen (K10-K12)."""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from rich.console import Console

from railbench.display.tables import plain_table
from railbench.files.tables import read_table
from railbench.track.circuit import Circuit, solve
from railbench.track.draws import METER_ERROR, draw_circuits, draw_histories, metered
from railbench.track.locator import Verdict, locate
from railbench.track.locator.rows import read_rows
from railbench.track.names import (
    CONDITIONS,
    LOW_SUPPLY,
    NONE,
    OTHER_TYPE,
    POINTS,
    READINGS,
    SECTIONS,
    TYPES,
    WET_BALLAST,
)
from railbench_hil.benchmarks.figure import Figure

# Each names a file of rows for `track locate` with `section` and `mode` columns, to be scored too.
REFERENCE_VARIABLE, PARTIAL_VARIABLE = "RAILBENCH_TRACK_REFERENCE", "RAILBENCH_TRACK_PARTIAL"
_EACH = 300  # circuits of each type in each condition
_TERTIARY = (3, 4)
_HARD_BOUNDS = {"right": 99, "listed": 99.8, "single": 90}
_PARTIAL_BOUNDS = {"right": 94, "listed": 99.5, "single": 80}
_SAG = (0.3, 0.45)  # of the supply
# Circuits that are none of the seven types: other transformers, and parts beyond their ranges.
_MOST_OTHER_RATIO = 40
_OTHER_SCALES = ("rail_m", "send_cable_m", "receive_cable_m", "limiter_ohm", "relay_ohm", "bond_mh")


class Cases(NamedTuple):
    """Circuits with known faults, as arrays with a row for each."""

    types: Any
    readings: Any
    sections: Any
    modes: Any
    healthy: Any = None  # each circuit's readings before its fault

    def located(self, relay: str = "down", *, inspected: bool = False) -> list[Verdict]:
        """The locator's verdicts, told `relay` for a faulty circuit and nothing otherwise."""
        relays = np.where(self.sections == NONE, "", relay).tolist()
        return locate(self.types, self.readings, relays, self.healthy if inspected else None)


def simulated(
    seed: int,
    each: int = _EACH,
    causes: Sequence[tuple[str, str]] = CONDITIONS,
    *,
    partial: bool = False,
    scaled: dict[str, float] | None = None,
    supply: float = 1,
    error: float = METER_ERROR,
    **fixed: float,
) -> Cases:
    """Fresh circuits. The options after `partial` take them outside the locator's assumptions."""

    def circuits(random: Generator, circuit_type: int, count: int) -> Circuit:
        usual = draw_circuits(random, circuit_type, count)
        changed = {name: getattr(usual, name) * by for name, by in (scaled or {}).items()}
        return replace(usual, **changed, **fixed)

    random = np.random.default_rng(seed)
    exact = _solved(random, each, causes, circuits, partial)
    return _metered(random, exact._replace(readings=exact.readings * supply), error)


def sagging(seed: int, each: int = _EACH) -> Cases:
    """Healthy circuits on 30 to 45 % of their supply."""
    random = np.random.default_rng(seed)
    exact = _solved(random, each, CONDITIONS[:1], draw_circuits, False)
    shares = random.uniform(*_SAG, (len(exact.types), 1))
    sections, modes = (np.full(len(shares), name) for name in LOW_SUPPLY)
    return _metered(
        random, Cases(exact.types, exact.readings * shares, sections, modes, exact.healthy)
    )


def of_other_types(seed: int, each: int = _EACH, *, weather: bool = False) -> Cases:
    """Partial faults on circuits of no known type, with parts a third to three times the usual.

    With `weather`, the ballast leaked half to twice as much at the inspection.
    """

    def circuits(random: Generator, circuit_type: int, count: int) -> Circuit:
        usual = draw_circuits(random, circuit_type, count)
        scales = {name: 3 ** random.uniform(-1, 1, count) for name in _OTHER_SCALES}
        return replace(usual, **{name: getattr(usual, name) * by for name, by in scales.items()})

    random = np.random.default_rng(seed)
    exact = _solved(random, each, CONDITIONS, circuits, True, weather)
    # Another ratio, with parts to match, scales only what is read on the cables' side of the bonds.
    usual = np.array([TYPES[number].ratio for number in exact.types])
    turns = _MOST_OTHER_RATIO ** random.random(len(usual)) / usual
    turns = np.where([TYPES[number].bonds for number in exact.types], turns, 1)[:, None]
    scale = turns ** np.array([1, -1, 0, 0, 0, 0, 1, -1])
    types = np.full(len(usual), OTHER_TYPE)
    changed = {"types": types, "readings": exact.readings * scale, "healthy": exact.healthy * scale}
    return _metered(random, exact._replace(**changed))


def labelled(path: Path) -> Cases:
    rows, table = read_rows(path), read_table(path, ("section", "mode"))
    sections, modes = (np.array(table.texts(name)) for name in ("section", "mode"))
    return Cases(rows.types, rows.readings, sections, modes)


def scores(
    name: str, cases: Cases, verdicts: list[Verdict], bounds: Mapping[str, float] | None = None
) -> Iterator[Figure]:
    """How often the verdicts are right, over the faulty circuits among the cases."""
    right = _named(verdicts, "section") == cases.sections
    for key, what, hits in (
        ("right", "section right", right),
        ("mode", "section and mode right", right & (_named(verdicts, "mode") == cases.modes)),
        ("listed", "true section listed", _listed(cases, verdicts)),
        ("single", "one candidate", np.array([len(each.candidates) == 1 for each in verdicts])),
    ):
        yield _share(f"{name}: {what}", hits[cases.sections != NONE], (bounds or {}).get(key))


def hard_scores(name: str, cases: Cases) -> Iterator[Figure]:
    """K10, K11 and K12 with their bounds, and what healthy circuits give."""
    verdicts, faulty = cases.located(), cases.sections != NONE
    yield from scores(name, cases, verdicts, _HARD_BOUNDS)
    sections, listed = _named(verdicts, "section"), _listed(cases, verdicts)
    found = (sections == "rail") & (_named(verdicts, "mode") == "open")
    broken = (cases.sections == "rail") & (cases.modes == "open")
    yield _share(f"{name}: broken rail found", found[broken], 99)
    for point, place in enumerate(POINTS):
        readings = cases.readings.copy()
        readings[:, 2 * point : 2 * point + 2] = np.nan
        without = _listed(cases, cases._replace(readings=readings).located())
        yield _share(f"{name}: true section listed without {place}", without[faulty], 99.8)
    readable = ~faulty & ~np.isin(cases.types, _TERTIARY)
    yield _share(f"{name}: healthy gives none, not types 3 and 4", (sections == NONE)[readable])
    yield _share(f"{name}: healthy lists none", listed[~faulty], 99.5)
    yield _share(
        f"{name}: healthy gets no faulty section", ~np.isin(sections, SECTIONS)[~faulty], 99
    )


def partial_scores(name: str, cases: Cases) -> Iterator[Figure]:
    """K10 and K12 for partial faults."""
    yield from scores(name, cases, cases.located(), _PARTIAL_BOUNDS)
    yield from scores(f"{name}, relay unseen", cases, cases.located(""), {"listed": 99.5})


def accuracy() -> Iterator[Figure]:
    hard, partial = simulated(1), simulated(4, partial=True)
    _show_confusion(partial)
    yield from hard_scores("hard", hard)
    yield from partial_scores("partial", partial)
    spread = {"sagging supply": sagging(5), "wet ballast": simulated(6, causes=[WET_BALLAST])}
    for name, cases in spread.items():
        yield from scores(name, cases, cases.located())
    inspected = {
        "partial": partial,
        **spread,
        "other types": of_other_types(9),
        "other types, other weather": of_other_types(10, weather=True),
    }
    for name, cases in inspected.items():
        bounds = {"right": 99 if cases.types.all() else 94, "listed": 99.5}  # K16
        verdicts = cases.located(inspected=True)
        yield from scores(f"{name}, with healthy readings", cases, verdicts, bounds)
    for variable, score in (REFERENCE_VARIABLE, hard_scores), (PARTIAL_VARIABLE, partial_scores):
        if path := os.environ.get(variable):
            yield from score(Path(path).name, labelled(Path(path)))
    yield from _speed(hard)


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
    for name, departure in departures.items():
        cases = simulated(2, 100, CONDITIONS[1:], partial=True, **departure)
        for how, inspected in ("by type", False), ("with healthy readings", True):
            verdicts = cases.located(inspected=inspected)
            right = _named(verdicts, "section") == cases.sections
            yield _share(f"{name}, {how}: section right", right)
            yield _share(f"{name}, {how}: true section listed", _listed(cases, verdicts))


def _solved(
    random: Generator,
    each: int,
    causes: Sequence[tuple[str, str]],
    circuits: Callable[[Generator, int, int], Circuit],
    partial: bool,
    weather: bool = False,
) -> Cases:
    """Random cases whose readings are exact, with no meter's error."""
    keys = [(number, *cause) for number in TYPES for cause in causes]
    now, then = [], []
    for key in keys:
        before, after = draw_histories(random, *key, each, circuits, partial=partial)
        if weather:
            before = replace(before, leak_s_km=before.leak_s_km * 2 ** random.uniform(-1, 1, each))
        now.append(solve(*after).magnitudes())
        then.append(solve(before).magnitudes())
    types, sections, modes = (np.repeat(column, each) for column in zip(*keys, strict=True))
    return Cases(types, np.concatenate(now), sections, modes, np.concatenate(then))


def _metered(random: Generator, exact: Cases, error: float = METER_ERROR) -> Cases:
    now, then = (metered(random, each, error) for each in (exact.readings, exact.healthy))
    return exact._replace(readings=now, healthy=then)


def _share(what: str, hits: Any, at_least: float | None = None) -> Figure:
    return Figure(what, 100 * float(hits.mean()), "%", at_least=at_least)


def _named(verdicts: list[Verdict], field: str) -> Any:
    return np.array([getattr(verdict, field) or "" for verdict in verdicts])


def _listed(cases: Cases, verdicts: list[Verdict]) -> Any:
    pairs = zip(cases.sections, verdicts, strict=True)
    return np.array([section in verdict.candidates for section, verdict in pairs])


def _show_confusion(cases: Cases) -> None:
    named = [verdict.section for verdict in cases.located()]
    counts = Counter(zip(cases.sections, cases.modes, named, strict=True))
    table = plain_table("partial faults", *SECTIONS, NONE, "no section")
    for condition in CONDITIONS:
        cells = (str(counts[*condition, section]) for section in (*SECTIONS, NONE, None))
        table.add_row(" ".join(dict.fromkeys(condition)), *cells)
    Console(stderr=True, width=120).print(table)


def _speed(cases: Cases) -> Iterator[Figure]:
    """Time the whole command, on whole rows and on rows with gaps of every pattern."""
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
