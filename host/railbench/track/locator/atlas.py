"""The locator's data, called the atlas: how it is derived from the circuit model, and read."""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.track.circuit import solve
from railbench.track.draws import DROP_AWAY, draw_histories, metered
from railbench.track.locator.clues import CLUES, clue_levels, levels
from railbench.track.locator.mixture import Bells, Floats, Mixture, bells_of, fit, weigh
from railbench.track.names import CAUSES, CONDITIONS, LOW_SUPPLY, NONE, READINGS, WET_BALLAST

ATLAS_FILE = Path(__file__).with_name("atlas.jsonl")

_FORMAT = 2
_SEED = 1872
# For each type and cause: how many circuits, whether their faults are partial, and the most that
# these leave the relay. Up to its pick-up it stays down, once a train has dropped it.
_SHORTS_AND_OPENS = ((6000, False, DROP_AWAY), (8000, True, DROP_AWAY), (2000, True, 1.0))
_IN_THE_SEND_ROOM = ((12_000, False, DROP_AWAY), (3200, True, DROP_AWAY), (800, True, 1.0))
_OTHER_CAUSES = ((16_000, False, 1.0),)
_BELLS = 24
_SPAN_MARGIN = 0.05
_STEPS = 1000  # levels are stored in whole thousandths
_WEIGHT_STEPS = 100_000
# No bell is nearer than this, in squared spreads, to readings that fit nothing.
_STRAY_BASE, _STRAY_PER_READING = 20, 2.5
# How common each cause is taken to be, where it is not 1. On a circuit with long, thin cables, a
# partial fault in the send room reads as a cable joint does on another. The joint is put first.
_ODDS = {
    (NONE, NONE): 4.0,
    ("send_room", "short"): 0.5,
    ("send_room", "open"): 0.5,
    LOW_SUPPLY: 0.5,
    WET_BALLAST: 0.4,
    ("send_cable", "open"): 2.0,
    ("receive_cable", "open"): 2.0,
}
_PRIORS = np.array([_ODDS.get(cause, 1.0) for cause in CAUSES])
_LOWER = np.tril_indices(len(READINGS))


class TypeModel(NamedTuple):
    """The readings of one type of circuit, healthy and with each cause of failure."""

    bells: Bells  # of every cause, one cause after another
    first_bells: list[int]  # by cause
    spans: Floats  # by cause and clue: the lowest and the highest level

    def chances(self, points: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """By row of levels: each cause's chance, and whether the row strays from all of them."""
        densities = np.empty((len(points), len(CAUSES)))
        strays = np.empty(len(points), dtype=bool)
        present = ~np.isnan(points)
        patterns = np.packbits(present, axis=1)[:, 0]
        for pattern in np.unique(patterns):
            rows = np.flatnonzero(patterns == pattern)
            taken = present[rows[0]]
            by_bell, distances = weigh(self.bells, points[rows], taken)
            densities[rows] = np.add.reduceat(by_bell, self.first_bells, axis=1) * _PRIORS
            strays[rows] = distances.min(axis=1) > _STRAY_BASE + _STRAY_PER_READING * taken.sum()
        return densities / densities.sum(axis=1, keepdims=True), strays


def derive(circuit_type: int, cause: int) -> str:
    """One line of the atlas. Each has a seed of its own, so any can be checked alone."""
    random = np.random.default_rng([_SEED, circuit_type, cause])
    section, mode = CAUSES[cause]
    batches: tuple[tuple[int, bool, float], ...] = _OTHER_CAUSES
    if (section, mode) in CONDITIONS[1:]:
        batches = _IN_THE_SEND_ROOM if section == "send_room" else _SHORTS_AND_OPENS
    drawn = (
        draw_histories(random, circuit_type, section, mode, count, partial=partial, drop_away=most)
        for count, partial, most in batches
    )
    exact = np.concatenate([solve(*each.after).magnitudes() for each in drawn])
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
def model_of(circuit_type: int) -> TypeModel:
    entries = [entry for entry in _entries() if entry["type"] == circuit_type]
    weights, means, lower = (
        np.concatenate([entry[name] for entry in entries]) for name in Mixture._fields
    )
    roots = np.zeros((len(lower), len(READINGS), len(READINGS)))
    roots[:, *_LOWER] = lower
    counts = [len(entry["weights"]) for entry in entries]
    return TypeModel(
        bells_of(Mixture(weights / _WEIGHT_STEPS, means / _STEPS, roots / _STEPS)),
        [sum(counts[:cause]) for cause in range(len(counts))],
        np.array([[entry["spans"][clue] for clue in CLUES] for entry in entries]) / _STEPS,
    )


@cache
def _entries() -> list[dict[str, Any]]:
    return [json.loads(line) for line in ATLAS_FILE.read_text("ascii").splitlines()]


def _whole(values: Floats) -> Any:
    return np.rint(values).astype(int).tolist()
