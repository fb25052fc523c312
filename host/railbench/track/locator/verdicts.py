"""From how well each condition fits the readings, to a verdict."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.track.locator import words
from railbench.track.locator.atlas import Chart, chart
from railbench.track.locator.clues import deciding_clues, levels
from railbench.track.locator.mixture import Floats, weigh
from railbench.track.names import CONDITIONS, NONE, SECTIONS

_PLAUSIBLE = 0.005  # the least chance of a candidate
# Measurers come out when the relay has dropped, so health must fit far better than a fault to win.
_HEALTH_HANDICAP = 0.05
# No bell is nearer than this, in squared spreads, to readings that fit nothing.
_STRAY_BASE, _STRAY_PER_READING = 20, 2.5
_ROWS_AT_ONCE = 4096
_PLACES = (NONE, *SECTIONS)
_PLACE_OF_CONDITION = np.array([[each == place for place in _PLACES] for each, _ in CONDITIONS])


class Verdict(NamedTuple):
    section: str | None
    """None where nothing fits, or where readings are missing and several sections fit."""
    mode: str | None
    candidates: list[str]
    """The sections that fit, likeliest first, with "none" for a healthy circuit."""
    because: str

    @property
    def may_be_a_train(self) -> bool:
        return self.because.endswith(words.TRAIN)

    @property
    def summary(self) -> str:
        if self.section is None:
            return " or ".join(self.candidates) or "fits no fault"
        named = NONE if self.section == NONE else f"{self.section} {self.mode}"
        others = f" (or {', '.join(self.candidates[1:])})" if self.candidates[1:] else ""
        return named + others


def locate(
    types: NDArray[Any], readings: Floats, relays: Sequence[str] = (), language: str = "en"
) -> list[Verdict]:
    """A verdict for each row of eight readings, in which NaN is a missing one.

    `relays` says for each row whether its relay is "up", "down" or "unknown". With "" it is taken
    to have dropped, but health stays a candidate where it fits. The reasons are in `language`,
    "en" or "ja".
    """
    verdicts: dict[int, Verdict] = {}
    relay = np.array(relays if len(relays) else [""] * len(types))
    for circuit_type in np.unique(types):
        alike = np.flatnonzero(types == circuit_type)
        for rows in np.split(alike, range(_ROWS_AT_ONCE, len(alike), _ROWS_AT_ONCE)):
            found = _locate(chart(int(circuit_type)), readings[rows], relay[rows], language)
            verdicts.update(zip(rows.tolist(), found, strict=True))
    return [verdicts[row] for row in range(len(types))]


def locate_one(
    circuit_type: int, readings: Sequence[float | None], relay: str = "", language: str = "en"
) -> Verdict:
    row = np.array([readings], dtype=float)
    return locate(np.array([circuit_type]), row, [relay], language)[0]


def _locate(
    known: Chart, readings: Floats, relay: NDArray[np.str_], language: str
) -> list[Verdict]:
    points = levels(readings)
    chances, strays = _chances(known, points)
    looks_healthy = chances[:, 0] >= _PLAUSIBLE
    # A relay that was seen settles what the readings leave open, and never overrules them.
    chances[looks_healthy & (relay == "up"), 1:] = 0
    chances[(chances[:, 0] <= 1 - _PLAUSIBLE) & (relay == "down"), 0] = 0
    chances /= chances.sum(axis=1, keepdims=True)
    by_place = chances @ _PLACE_OF_CONDITION
    fitting = (by_place >= _PLAUSIBLE).sum(axis=1)
    odds = np.where(by_place >= _PLAUSIBLE, by_place * [_HEALTH_HANDICAP, *[1] * len(SECTIONS)], 0)
    order = np.argsort(-odds, axis=1, kind="stable")
    plausible = chances >= _PLAUSIBLE / 2
    clues, ruled_out = deciding_clues(points, known.spans, plausible)

    verdicts = []
    for row, values in enumerate(readings.tolist()):
        account = words.Account(values, language)
        if strays[row]:
            verdicts.append(Verdict(None, None, [], account.no_fit()))
            continue
        candidates = [_PLACES[place] for place in order[row, : fitting[row]]]
        conditions = [CONDITIONS[c] for c in np.argsort(-chances[row]) if plausible[row, c]]
        section = mode = None
        unsettled = np.isnan(readings[row]).any() or (
            relay[row] == "unknown" and NONE in candidates
        )
        if len(candidates) == 1 or not unsettled:
            section, mode = next(each for each in conditions if each[0] == candidates[0])
        evidence = list(zip(clues[row].tolist(), ruled_out[row].tolist(), strict=True))
        finding = words.Finding(section, candidates, conditions, evidence, str(relay[row]))
        verdicts.append(Verdict(section, mode, candidates, account.because(finding)))
    return verdicts


def _chances(known: Chart, points: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """By row: each condition's chance, and whether the readings stray from all of them."""
    densities = np.empty((len(points), len(CONDITIONS)))
    strays = np.empty(len(points), dtype=bool)
    present = ~np.isnan(points)
    patterns = np.packbits(present, axis=1)[:, 0]
    for pattern in np.unique(patterns):
        rows = np.flatnonzero(patterns == pattern)
        taken = present[rows[0]]
        by_bell, distances = weigh(known.mixture, points[rows], taken)
        densities[rows] = np.add.reduceat(by_bell, known.first_bells, axis=1)
        strays[rows] = distances.min(axis=1) > _STRAY_BASE + _STRAY_PER_READING * taken.sum()
    return densities / densities.sum(axis=1, keepdims=True), strays
