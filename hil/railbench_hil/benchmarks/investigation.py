"""The investigation engine, on simulated faults (V4, V8, V9)."""

from collections import Counter
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import product
from random import Random
from statistics import mean
from typing import NamedTuple

from railbench.investigation.catalogue import load_catalogue
from railbench.investigation.findings import Findings, investigate
from railbench.investigation.layout import QUANTITIES
from railbench.investigation.planner import likeliest, next_step, step_to
from railbench.investigation.readings import Action, Reading, Spot, judge
from railbench_hil.benchmarks.failed_circuits import (
    USUAL,
    Conditions,
    FailedCircuit,
    draw_failure,
)
from railbench_hil.benchmarks.figure import Figure

_SIZES = ((16, 16), (17, 32))
_TESTS: tuple[Action, ...] = ("cut", "short")
_DEPARTURES = {
    "meters 10 % out": Conditions(meter_error=0.1),
    "supply drift of 15 %": Conditions(supply_drift=0.15),
    "leakage halved to doubled": Conditions(leakage_drift=1),
    "half the healthy values missing": Conditions(uninspected=0.5),
    "no healthy currents": Conditions(currents=False),
}


class Search(NamedTuple):
    """The outcome of one simulated search for a fault."""

    findings: Findings
    minutes: float
    ever_cleared: bool  # the faulty device, after any of the readings
    contradicted: bool = False  # after any of them


Slip = Callable[[FailedCircuit, Reading, Random], float]


def _opposite(circuit: FailedCircuit, right: Reading, _: Random) -> float:
    usual = circuit.healthy[right.spot.as_it_is]
    judged = judge(circuit.layout, circuit.healthy, right)
    return usual if judged and judged.ratio < judged.low else right.value / 10


def _point_moved(_: FailedCircuit, right: Reading, random: Random) -> float:
    return (right.value or right.step) * random.choice((0.1, 10))


def _digit_changed(_: FailedCircuit, right: Reading, random: Random) -> float:
    digits = f"{round(100 * right.value):03}"
    place = random.randrange(len(digits))
    other = random.choice("0123456789".replace(digits[place], ""))
    return int(digits[:place] + other + digits[place + 1 :]) / 100


SLIPS: dict[str, Slip] = {
    "Low for Normal, or the reverse": _opposite,
    "the point moved": _point_moved,
    "one digit changed": _digit_changed,
}


def follow_the_advice(
    circuit: FailedCircuit, hear: Callable[[int, Reading], Reading] = lambda _, right: right
) -> Search:
    """Takes the readings that the engine proposes, from the sending end, until it has no more.

    `hear` is given each reading and its turn, from 0, and gives what is entered.
    """
    readings: list[Reading] = []
    standing, minutes, ever_cleared, contradicted = 1, 0.0, False, False
    while True:
        findings = investigate(circuit.layout, circuit.healthy, readings)
        ever_cleared |= circuit.device not in findings.suspects
        contradicted |= findings.contradiction is not None
        step = next_step(findings, standing)
        if step is None:
            return Search(findings, minutes, ever_cleared, contradicted)
        readings.append(hear(len(readings), circuit.read(step.spot)))
        standing, minutes = step.spot.point, minutes + step.minutes


def walk(circuit: FailedCircuit, thrifty: bool = False) -> Search:
    """Reads voltage and current at each point in turn, until neither is Normal or High.

    The thrifty walker reads the current only where the voltage is Low.
    """
    layout, healthy = circuit.layout, circuit.healthy
    readings: list[Reading] = []
    standing, minutes = 1, 0.0
    for point in layout.points:
        arrives: list[bool] = []
        for spot in (Spot(point, quantity) for quantity in QUANTITIES):
            if spot in healthy and not (thrifty and any(arrives)):
                readings.append(circuit.read(spot))
                minutes += step_to(layout, standing, spot).minutes
                judged, standing = judge(layout, healthy, readings[-1]), point
                arrives.append(judged is not None and judged.status in ("normal", "high"))
        if arrives and not any(arrives):
            break
    findings = investigate(layout, healthy, readings)
    return Search(findings, minutes, circuit.device not in findings.suspects)


def scores(count: int = 1000, seed: int = 2026) -> Iterator[Figure]:
    for least, most in _SIZES:
        name = f"{least} devices" if least == most else f"{least} to {most} devices"
        for figure in _scores(_draw(seed + least, count, least, most, USUAL)):
            yield replace(figure, what=f"{name}: {figure.what}")


def _scores(circuits: list[FailedCircuit]) -> Iterator[Figure]:
    advised = list(map(follow_the_advice, circuits))
    walks = list(map(walk, circuits))
    thrifty = [walk(circuit, thrifty=True) for circuit in circuits]
    cleared = sum(search.ever_cleared for search in advised)
    yield Figure(f"faulty device cleared, of {len(circuits)} simulated", cleared, "", at_most=0)
    every, doubted = 0, sum(search.contradicted for search in advised)
    for circuit, findings in zip(circuits, map(_all_tried, circuits), strict=True):
        every += circuit.device not in findings.suspects
        doubted += findings.contradiction is not None
    yield Figure("the same, with every point read, and cuts and shorts", every, "", at_most=0)
    # A rule that excludes the true fault often leaves no fault at all, which clears nothing.
    yield Figure("right readings called contradictory, either way", doubted, "", at_most=0)
    for name, searches in ("advised", advised), ("walk", walks), ("thrifty walk", thrifty):
        yield Figure(f"{name}, readings", _readings(searches), "")
        yield Figure(f"{name}, time", mean(search.minutes for search in searches), "min")
        yield Figure(f"{name}, one suspect left", _narrowed(searches, 1), "%")
    again = (len(s.findings.readings) - len(s.findings.judged) for s in advised)
    yield Figure("advised, confirmations among the readings", mean(again), "")
    share = 100 * _readings(advised) / _readings(walks)
    yield Figure("readings against the walk's", share, "%", at_most=60)
    yield Figure("against the thrifty walk's", 100 * _readings(advised) / _readings(thrifty), "%")
    yield Figure("at most three suspects left", _narrowed(advised, 3), "%")
    yield Figure("most suspects left", max(len(each.findings.suspects) for each in advised), "")
    several = [
        likeliest(search.findings) == circuit.device
        for search, circuit in zip(advised, circuits, strict=True)
        if len(search.findings.suspects) > 1
    ]
    if several:
        yield Figure("of several, the first to inspect is right", 100 * mean(several), "%")
    for name, resonant in ("with", True), ("without", False):
        some = [each for each in advised if each.findings.layout.may_resonate == resonant]
        yield Figure(f"one suspect left, {name} capacitors", _narrowed(some, 1), "%")
    modes = Counter(map(_mode_outcome, circuits, advised))
    for outcome in "right", "undecided", "wrong":
        yield Figure(f"mode {outcome}", 100 * modes[outcome] / len(circuits), "%")


def _mode_outcome(circuit: FailedCircuit, search: Search) -> str:
    """Right, wrong or undecided. A failure inside a supply, sender or receiver may be `other`."""
    said = search.findings.mode
    inside = circuit.device == 0 or circuit.layout.devices[circuit.device].kind.active
    if said == circuit.mode or (inside and said == "other"):
        return "right"
    return "wrong" if said else "undecided"


def outside_assumptions(count: int = 400, seed: int = 2027) -> Iterator[Figure]:
    for name, conditions in _DEPARTURES.items():
        advised = list(map(follow_the_advice, _draw(seed, count, 16, 32, conditions)))
        cleared = sum(search.ever_cleared for search in advised)
        yield Figure(f"{name}: faulty device cleared, of {count}", cleared, "")
        yield Figure(f"{name}: one suspect left", _narrowed(advised, 1), "%")
        yield Figure(f"{name}: suspects left", mean(len(s.findings.suspects) for s in advised), "")
        yield Figure(f"{name}: readings", _readings(advised), "")


def wrong_readings(count: int = 400, seed: int = 2028) -> Iterator[Figure]:
    """One reading of each case is misheard, confirmations included, and the staff go on."""
    random = Random(seed)
    circuits = _draw(seed, count, 16, 32, USUAL)
    # A copy reads its meter alike up to the slip, so the search is sure to get that far.
    turns = [len(follow_the_advice(deepcopy(circuit)).findings.readings) for circuit in circuits]
    walked = _readings([walk(deepcopy(circuit)) for circuit in circuits])
    for name, slip in SLIPS.items():
        searches = [
            _misheard(deepcopy(circuit), random.randrange(most), slip, random)
            for circuit, most in zip(circuits, turns, strict=True)
        ]
        cleared = sum(
            circuit.device not in search.findings.suspects
            for circuit, search in zip(circuits, searches, strict=True)
        )
        what = f"{name}: ends with the faulty device cleared, of {count}"
        yield Figure(what, cleared, "", at_most=(count - 1) // 100)  # under 1 %
        misled = mean(search.ever_cleared for search in searches)
        yield Figure(f"{name}: it was cleared on the way", 100 * misled, "%")
        stuck = mean(search.findings.contradiction is not None for search in searches)
        yield Figure(f"{name}: ends in a contradiction", 100 * stuck, "%")
        yield Figure(f"{name}: one suspect left", _narrowed(searches, 1), "%")
        yield Figure(f"{name}: readings", _readings(searches), "")
        yield Figure(f"{name}: against a faultless walk's", 100 * _readings(searches) / walked, "%")


def _misheard(circuit: FailedCircuit, when: int, slip: Slip, random: Random) -> Search:
    def hear(turn: int, right: Reading) -> Reading:
        return right._replace(value=slip(circuit, right, random)) if turn == when else right

    return follow_the_advice(circuit, hear)


def _draw(
    seed: int, count: int, least: int, most: int, conditions: Conditions
) -> list[FailedCircuit]:
    random, catalogue = Random(seed), load_catalogue()
    sizes = (random.randint(least, most) for _ in range(count))
    return [draw_failure(random, catalogue, size, conditions) for size in sizes]


def _all_tried(circuit: FailedCircuit) -> Findings:
    """The findings from every point, plus cuts and shorts by the fault, to strain the rules."""
    near = {circuit.device + offset for offset in (0, 1, 3)}.intersection(circuit.layout.points)
    tests = [
        Spot(point, quantity, action, at)
        for at, action, quantity in product(near, _TESTS, QUANTITIES)
        for point in {at, max(at - 2, 1)}
    ]
    return investigate(
        circuit.layout, circuit.healthy, map(circuit.read, [*circuit.healthy, *tests])
    )


def _readings(searches: list[Search]) -> float:
    return mean(len(search.findings.readings) for search in searches)


def _narrowed(searches: list[Search], most: int) -> float:
    return 100 * mean(len(search.findings.suspects) <= most for search in searches)
