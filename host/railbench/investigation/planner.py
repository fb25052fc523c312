"""The next reading: the one that narrows the suspects most for the time that it costs (V7, V8)."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railbench.investigation import faults
from railbench.investigation.findings import Findings
from railbench.investigation.forecast import forecast_for
from railbench.investigation.layout import QUANTITIES, Layout
from railbench.investigation.readings import Reading, Spot, judge
from railbench.investigation.rules import Rules

_READING_MIN = 5  # to find the terminals, read the meter and phone it in
_TEST_MIN = 5  # more, to cut or short the circuit and to restore it
_WALK_M_PER_MIN = 4000 / 60
_WORTHWHILE_BITS = 0.1
_NEGLIGIBLE = 1e-4  # a scenario's chance
_FINE_STEP = 0.01  # of a meter, until one shows a coarser zero
_LEVELS_PER_OCTAVE = 3  # forecasts that are closer than this are tried as one


class Step(NamedTuple):
    spot: Spot
    walk_m: float
    minutes: float


def step_to(layout: Layout, standing: int, spot: Spot) -> Step:
    """The walk and the time that a reading costs, by way of its cut or short, if any."""
    by_way_of = spot.at or spot.point
    walk_m = layout.walk_m(standing, by_way_of) + layout.walk_m(by_way_of, spot.point)
    minutes = _READING_MIN + _TEST_MIN * (spot.action != "none") + walk_m / _WALK_M_PER_MIN
    return Step(spot, walk_m, minutes)


def next_step(findings: Findings, standing: int = 1) -> Step | None:
    """The reading to take, for staff at the point `standing`. None once there is a verdict.

    Confirmations come last, when most readings have been borne out by later ones.
    """
    layout = findings.layout
    if findings.contradiction:
        retake = findings.contradiction.retake
        return retake and step_to(layout, standing, retake.spot)
    retakes = (step_to(layout, standing, spot) for spot in findings.unconfirmed)
    return _new_reading(findings, standing) or min(retakes, key=lambda s: s.minutes, default=None)


def _new_reading(findings: Findings, standing: int) -> Step | None:
    """The best spot not yet read, or None where no reading would tell more."""
    layout = findings.layout
    taken = {reading.spot for reading in findings.readings}
    steps = [
        step_to(layout, standing, spot)
        for spot in _spots(findings)
        if spot not in taken and findings.healthy.get(spot.as_it_is)
    ]
    if len(findings.suspects) == 1:
        # All that is left to learn is the mode, which shows at the device's input.
        inputs = (s for s in steps if s.spot == Spot(findings.suspects[0], s.spot.quantity))
        return None if findings.mode else next(inputs, None)
    trials = _Trials(findings)
    gains = {step: trials.expected_bits(step.spot) for step in steps}
    worthwhile = [step for step in steps if gains[step] >= _WORTHWHILE_BITS]
    return max(worthwhile, key=lambda step: gains[step] / step.minutes, default=None)


def likeliest(findings: Findings) -> int:
    """The suspect whose faults would give readings most like these."""
    forecast = forecast_for(findings.layout)
    return int(np.bincount(forecast.devices, forecast.chances(findings)).argmax())


def _spots(findings: Findings) -> Iterator[Spot]:
    layout, first, last = findings.layout, findings.suspects[0], findings.suspects[-1]
    among = range(max(first, 1), min(last + 1, layout.points[-1]) + 1)
    yield from (Spot(point, quantity) for point in among for quantity in QUANTITIES)
    read = [each.spot for each in findings.judged if each.spot.action == "none"]
    if not read:
        return  # the circuit is seen as it is before it is disturbed
    before = max((spot.point for spot in read if spot.point <= first), default=0)
    for at in range(first + 1, last + 1):
        watched = [spot[:2] for spot in read if spot.point == before]
        if not layout.on_track(at):  # rails cannot be cut, and they carry the traction current
            yield from (Spot(*each, "cut", at) for each in [(at, "voltage"), *watched])
        if layout.may_short(at):
            yield from (Spot(*each, "short", at) for each in [(at, "current"), *watched])


class _Trials:
    """Tries the rules on the readings that each scenario forecasts."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._rules = Rules(findings.layout, findings.healthy)
        self._forecast = forecast_for(findings.layout)
        chances = self._forecast.chances(findings)
        self._scenarios = np.flatnonzero(chances > _NEGLIGIBLE)
        self._stakes = [(self._forecast.faults[n], float(chances[n])) for n in self._scenarios]

    def expected_bits(self, spot: Spot) -> float:
        """By how much a reading would narrow the faults, on average."""
        findings = self._findings
        now, bits = _doubt_bits(findings.faults), 0.0
        for reading, stakes in self._outcomes(spot).items():
            judged = judge(findings.layout, findings.healthy, reading)
            assert judged  # only spots with a healthy value are tried
            left = findings.faults
            for exclusion in self._rules.exclusions(judged, findings.judged):
                left &= ~exclusion.faults
            # A forecast that rules out its own fault was a poor one, and promises nothing.
            if left != findings.faults and (chance := sum(p for f, p in stakes if f & left)):
                bits += chance * (now - _doubt_bits(left))
        return bits

    def _outcomes(self, spot: Spot) -> dict[Reading, list[tuple[int, float]]]:
        """What the meter may show, and the fault and the chance of each scenario behind it."""
        alike = (each for each in self._findings.readings if each.spot.quantity == spot.quantity)
        step = max((each.step for each in alike if not each.value), default=_FINE_STEP)
        ratios = self._forecast.ratios(self._findings, spot)[self._scenarios].clip(2**-12, 2**12)
        levels = np.exp2(np.round(np.log2(ratios) * _LEVELS_PER_OCTAVE) / _LEVELS_PER_OCTAVE)
        values = levels * self._findings.healthy[spot.as_it_is]
        outcomes = defaultdict(list)
        for value, stake in zip((values * (values >= step)).tolist(), self._stakes, strict=True):
            outcomes[value].append(stake)
        return {Reading(spot, value, step): stakes for value, stakes in outcomes.items()}


def _doubt_bits(fitting: int) -> float:
    """The doubt left, in bits. Modes count too: one ruled out makes later readings tell more."""
    return (math.log2(faults.count_devices(fitting)) + math.log2(fitting.bit_count())) / 2
