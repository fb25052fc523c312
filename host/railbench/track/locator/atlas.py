"""What the locator knows, how that is derived from the circuit model, and its file."""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from railbench.track.circuit import solve
from railbench.track.draws import draw, metered
from railbench.track.locator.clues import CLUES, clue_levels, levels
from railbench.track.locator.mixture import Floats, Mixture, fit
from railbench.track.names import CONDITIONS, READINGS

ATLAS_FILE = Path(__file__).with_name("atlas.jsonl")

_FORMAT = 1
_SEED = 1872
_CIRCUITS = 16_000  # of each type in each condition
_BELLS = 24
_SPAN_MARGIN = 0.05
_STEPS = 1000  # levels are stored in whole thousandths
_WEIGHT_STEPS = 100_000
_LOWER = np.tril_indices(len(READINGS))


class Chart(NamedTuple):
    """The readings of one type of circuit, in all its conditions."""

    mixture: Mixture  # the bells of every condition, one condition after another
    first_bells: list[int]  # by condition
    spans: Floats  # by condition and clue: the lowest and the highest level


def derive(circuit_type: int, condition: int) -> str:
    """One line of the atlas. Each has a seed of its own, so any can be checked alone."""
    random = np.random.default_rng([_SEED, circuit_type, condition])
    section, mode = CONDITIONS[condition]
    exact = solve(*draw(random, circuit_type, section, mode, _CIRCUITS)).magnitudes()
    points = levels(metered(random, exact))
    weights, means, roots = fit(points, _BELLS, random)
    clues = np.nan_to_num(clue_levels(points))
    spans = np.column_stack([clues.min(axis=0) - _SPAN_MARGIN, clues.max(axis=0) + _SPAN_MARGIN])
    entry = {
        "format": _FORMAT,
        "type": circuit_type,
        "section": section,
        "mode": mode,
        "spans": dict(zip(CLUES, _whole(spans * _STEPS), strict=True)),
        "weights": _whole(weights * _WEIGHT_STEPS),
        "means": _whole(means * _STEPS),
        "roots": _whole(roots[:, *_LOWER] * _STEPS),
    }
    return json.dumps(entry, separators=(",", ":"))


@cache
def chart(circuit_type: int) -> Chart:
    entries = [entry for entry in _entries() if entry["type"] == circuit_type]
    weights, means, lower = (
        np.concatenate([entry[name] for entry in entries]) for name in Mixture._fields
    )
    roots = np.zeros((len(lower), len(READINGS), len(READINGS)))
    roots[:, *_LOWER] = lower
    counts = [len(entry["weights"]) for entry in entries]
    return Chart(
        Mixture(weights / _WEIGHT_STEPS, means / _STEPS, roots / _STEPS),
        [sum(counts[:condition]) for condition in range(len(counts))],
        np.array([[entry["spans"][clue] for clue in CLUES] for entry in entries]) / _STEPS,
    )


@cache
def _entries() -> list[dict[str, Any]]:
    return [json.loads(line) for line in ATLAS_FILE.read_text("ascii").splitlines()]


def _whole(values: Floats) -> Any:
    return np.rint(values).astype(int).tolist()
