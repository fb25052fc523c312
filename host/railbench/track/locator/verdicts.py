"""Turns how well each cause fits the readings into a verdict."""

from collections.abc import Sequence
from math import isnan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railbench.track.locator import reasons
from railbench.track.locator.atlas import model_of
from railbench.track.locator.clues import deciding_clues, levels
from railbench.track.locator.comparison import compare
from railbench.track.locator.mixture import Floats
from railbench.track.names import CAUSES, NONE, OTHER_TYPE, READINGS, SECTIONS, TYPES, WET_BALLAST

# The least chance of a candidate. With readings missing, more sections lie just under it.
_PLAUSIBLE, _PLAUSIBLE_WITH_GAPS = 0.015, 0.004
# With the relay unseen, no section is named unless health has less chance than this.
_HEALTH_IN_DOUBT = 0.25
# The type's part in a verdict is never less, so that the circuit's own readings can overrule it.
_LEAST_BY_TYPE = 0.002
# Wet ballast reads as a short in mid-section does, but seldom leaves the relay less of its pick-up.
_MILD_LEAK = 0.3
# And hardly ever so little as this.
_HARD_LEAK = 0.12
_RAIL_SHORT = ("rail", "short")
_RELAY_VOLTAGE = READINGS.index("Vr")
_MOST_MODES = 3
_ROWS_AT_ONCE = 4096
_PLACES = (NONE, *SECTIONS)
_PLACE_OF_CAUSE = np.array([[each == place for place in _PLACES] for each, _ in CAUSES])


class Verdict(NamedTuple):
    section: str | None
    """None where nothing fits, where it may be healthy, or where missing readings leave several."""
    mode: str | None
    candidates: list[str]
    """The sections that fit, likeliest first, with "none" for a healthy circuit."""
    because: str

    @property
    def may_be_a_train(self) -> bool:
        return self.because.endswith(reasons.TRAIN)

    @property
    def summary(self) -> str:
        if self.section is None:
            return " or ".join(self.candidates) or "fits no fault"
        named = NONE if self.section == NONE else f"{self.section} {self.mode}"
        others = f" (or {', '.join(self.candidates[1:])})" if self.candidates[1:] else ""
        return named + others


def locate(
    types: NDArray[Any],
    readings: Floats,
    relays: Sequence[str] = (),
    healthy: Floats | None = None,
    language: str = "en",
) -> list[Verdict]:
    """A verdict for each row of eight readings, in which NaN is a missing one.

    `relays` says for each row whether its relay was seen "up" or "down". `healthy` has each row's
    circuit as it was at an inspection, and is needed where the type is `OTHER_TYPE`. The reasons
    are in `language`, "en" or "ja".
    """
    verdicts: dict[int, Verdict] = {}
    relay = np.array(relays if len(relays) else [""] * len(types))
    for circuit_type in np.unique(types):
        alike = np.flatnonzero(types == circuit_type)
        for rows in np.split(alike, range(_ROWS_AT_ONCE, len(alike), _ROWS_AT_ONCE)):
            then = None if healthy is None else healthy[rows]
            found = _locate(int(circuit_type), readings[rows], relay[rows], then, language)
            verdicts.update(zip(rows.tolist(), found, strict=True))
    return [verdicts[row] for row in range(len(types))]


def locate_one(
    circuit_type: int,
    readings: Sequence[float | None],
    relay: str = "",
    healthy: Sequence[float | None] | None = None,
    language: str = "en",
) -> Verdict:
    row = np.array([readings], dtype=float)
    then = None if healthy is None else np.array([healthy], dtype=float)
    return locate(np.array([circuit_type]), row, [relay], then, language)[0]


def _locate(
    circuit_type: int,
    readings: Floats,
    relay: NDArray[np.str_],
    healthy: Floats | None,
    language: str,
) -> list[Verdict]:
    chances, strays, typical = _chances(circuit_type, readings, healthy)
    has_gaps = np.isnan(readings).any(axis=1)
    least = np.where(has_gaps, _PLAUSIBLE_WITH_GAPS, _PLAUSIBLE)
    # A relay that was seen settles what the readings leave open, and never overrules them.
    chances[(chances[:, 0] >= least) & (relay == "up"), 1:] = 0
    chances[(chances[:, 0] <= 1 - least) & (relay == "down"), 0] = 0
    chances /= chances.sum(axis=1, keepdims=True)
    by_place = chances @ _PLACE_OF_CAUSE
    fitting = (by_place >= least[:, None]).sum(axis=1)
    places, causes = (np.argsort(-each, axis=1, kind="stable") for each in (by_place, chances))
    # A comparison alone does not say how likely each candidate is, only that it fits.
    may_be_healthy = by_place[:, 0] >= np.where(typical, _HEALTH_IN_DOUBT, least)
    unsettled = (fitting > 1) & (has_gaps | may_be_healthy)
    plausible = chances >= least[:, None] / _MOST_MODES
    evidence: list[list[tuple[int, int]]] = [[] for _ in readings]
    if typical.any():
        spans = model_of(circuit_type).spans
        clues, ruled_out = deciding_clues(levels(readings), spans, plausible)
        for row in np.flatnonzero(typical).tolist():
            evidence[row] = list(zip(clues[row].tolist(), ruled_out[row].tolist(), strict=True))

    verdicts = []
    for row, values in enumerate(readings.tolist()):
        then = None if healthy is None else healthy[row].tolist()
        explanation = reasons.Explanation(circuit_type, bool(typical[row]), values, then, language)
        if strays[row]:
            verdicts.append(Verdict(None, None, [], explanation.no_fit()))
            continue
        candidates = [_PLACES[place] for place in places[row, : fitting[row]]]
        likely = [CAUSES[cause] for cause in causes[row, : plausible[row].sum()]]
        if typical[row] and not isnan(relay_v := values[_RELAY_VOLTAGE]):
            left = relay_v / TYPES[circuit_type].ratio
            if not _HARD_LEAK < left < _MILD_LEAK:
                likely = _with_first(likely, WET_BALLAST if left >= _MILD_LEAK else _RAIL_SHORT)
        section = mode = None
        if not unsettled[row]:
            section, mode = next(each for each in likely if each[0] == candidates[0])
        finding = reasons.Finding(section, candidates, likely, evidence[row], str(relay[row]))
        verdicts.append(Verdict(section, mode, candidates, explanation.because(finding)))
    return verdicts


def _with_first(likely: list[tuple[str, str]], leak: tuple[str, str]) -> list[tuple[str, str]]:
    """If both wet ballast and a short fit, that one of them goes before the other."""
    if WET_BALLAST not in likely or _RAIL_SHORT not in likely:
        return likely
    others = [each for each in likely if each != leak]
    others.insert(min(map(likely.index, (WET_BALLAST, _RAIL_SHORT))), leak)
    return others


def _chances(
    circuit_type: int, readings: Floats, healthy: Floats | None
) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """By row: each cause's chance, whether none fits, and whether the type had a part in that."""
    if healthy is None:
        return *model_of(circuit_type).chances(levels(readings)), np.full(len(readings), True)
    chances, strays = compare(readings, healthy)
    if circuit_type == OTHER_TYPE:
        return chances, strays, np.full(len(readings), False)
    known = model_of(circuit_type)
    chances_then, strays_then = known.chances(levels(healthy))
    by_type, strays_by_type = known.chances(levels(readings))
    typical = (chances_then[:, 0] >= _HEALTH_IN_DOUBT) & ~strays_then & ~strays_by_type
    chances[typical] *= np.maximum(by_type[typical], _LEAST_BY_TYPE)
    chances /= chances.sum(axis=1, keepdims=True)
    # What is healthy for its type may differ only from another circuit's readings.
    looks_healthy = typical & (by_type[:, 0] >= _HEALTH_IN_DOUBT)
    chances[looks_healthy, 0] = np.maximum(chances[looks_healthy, 0], 2 * _HEALTH_IN_DOUBT)
    return chances / chances.sum(axis=1, keepdims=True), strays, typical
