"""Random circuits with their faults, and what a meter shows on them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from railbench.track.circuit import Circuit, Fault, energised, solve
from railbench.track.names import FLOOR, FULL_SCALE, LOW_SUPPLY, NONE, WET_BALLAST

METER_ERROR = 0.05
MAX_SOURCE_V = 300
DROP_AWAY = 0.7  # of the pick-up voltage: a fault that leaves the relay more goes unnoticed

_TURNOUT_SHARE = 0.2
_CABLES_MM2 = (1.25, 2, 10, 30)
_FAULT_OHM = {"short": (0.01, 0.1), "open": (1e4, 1e6)}
_RAIL_FAULT_OHM = {"short": (0.01, 0.3), "open": (2, 1e4)}
_PARTIAL_FAULT_OHM = {"short": (0.1, 3e3), "open": (0.5, 1e4)}
_LOW_SUPPLY_SHARE = (0.15, 0.8)
_WET_BALLAST_S_KM = (1, 10)

_Batch = TypeVar("_Batch", Circuit, Fault)


class Draws(NamedTuple):
    circuit: Circuit
    fault: Fault


class Histories(NamedTuple):
    """Circuits as they were, and as they are with their faults."""

    before: Circuit
    after: Draws


def draw_circuits(random: Generator, circuit_type: int, count: int) -> Circuit:
    """Circuits with no source yet, over the ranges that the locator is derived for."""
    turnout = random.random(count) < _TURNOUT_SHARE
    plain_m = _log_uniform(random, 50, 2000, count)
    return Circuit(
        type=circuit_type,
        hz=random.choice((50, 60), count),
        rail_m=np.where(turnout, random.uniform(20, 100, count), plain_m),
        branch_m=turnout * random.uniform(10, 50, count),
        rail_ohm_km=random.uniform(0.1, 0.3, count),
        rail_mh_km=random.uniform(1.2, 1.5, count),
        leak_s_km=random.choice((0.01, 0.3, 0.7), count),
        send_cable_m=_log_uniform(random, 50, 2000, count),
        send_cable_mm2=random.choice(_CABLES_MM2, count),
        receive_cable_m=_log_uniform(random, 50, 2000, count),
        receive_cable_mm2=random.choice(_CABLES_MM2, count),
        limiter_ohm=random.uniform(0.5, 2, count),
        relay_ohm=random.uniform(4, 12, count),
        relay_deg=random.uniform(20, 65, count),
        bond_mh=random.uniform(1.1, 2.1, count),
        tuning=random.uniform(0.5, 0.9, count),
    )


def draw(random: Generator, circuit_type: int, section: str, mode: str, count: int) -> Draws:
    """Circuits with a hard fault, which drops their relay."""
    return draw_histories(random, circuit_type, section, mode, count).after


def draw_histories(
    random: Generator,
    circuit_type: int,
    section: str,
    mode: str,
    count: int,
    circuits: Callable[[Generator, int, int], Circuit] = draw_circuits,
    *,
    partial: bool = False,
    drop_away: float = DROP_AWAY,
) -> Histories:
    """Circuits that worked until they got this fault, which drops their relay.

    A `partial` short or open has any resistance that does so. A low supply or wet ballast is a
    change to the circuit, with no `Fault`.
    """
    tried = 2 * count + 50
    while True:
        circuit = energised(circuits(random, circuit_type, tried), random.uniform(1.2, 2, tried))
        changed, fault = _apply_cause(random, circuit, (section, mode), partial)
        dropped = solve(changed, fault).relay_v <= drop_away * circuit.pickup_v
        usable = np.flatnonzero((circuit.source_v <= MAX_SOURCE_V) & (dropped | (mode == NONE)))
        if len(usable) >= count:
            kept = usable[:count]
            return Histories(pick(circuit, kept), Draws(pick(changed, kept), pick(fault, kept)))
        tried *= 2


def pick(batch: _Batch, index: Any) -> _Batch:
    """One, or some, out of many circuits or faults."""
    return replace(batch, **{name: v[index] for name, v in vars(batch).items() if np.ndim(v)})


def metered(
    random: Generator, exact: NDArray[np.float64], error: float = METER_ERROR
) -> NDArray[np.float64]:
    """Readings as a meter shows them: a little wrong, clipped at its range, 0 below its floor."""
    shown = np.minimum(exact * random.uniform(1 - error, 1 + error, exact.shape), FULL_SCALE)
    return np.where(shown < FLOOR, 0.0, shown)


def _apply_cause(
    random: Generator, circuit: Circuit, cause: tuple[str, str], partial: bool
) -> tuple[Circuit, Fault]:
    (section, mode), count = cause, len(circuit.source_v)
    if mode == NONE:
        return circuit, Fault()
    if cause == LOW_SUPPLY:
        share = random.uniform(*_LOW_SUPPLY_SHARE, count)
        return replace(circuit, source_v=circuit.source_v * share), Fault()
    if cause == WET_BALLAST:
        return replace(circuit, leak_s_km=_log_uniform(random, *_WET_BALLAST_S_KM, count)), Fault()
    hard = _RAIL_FAULT_OHM if section == "rail" else _FAULT_OHM
    ohm = _log_uniform(random, *(_PARTIAL_FAULT_OHM if partial else hard)[mode], count)
    return circuit, Fault(section, mode, ohm, at=random.uniform(0.02, 0.98, count))


def _log_uniform(random: Generator, low: float, high: float, count: int) -> NDArray[np.float64]:
    return np.exp(random.uniform(np.log(low), np.log(high), count))
