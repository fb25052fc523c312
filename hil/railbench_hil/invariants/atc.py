"""The ATC's hazard and its duties, judged by the true speed, the signal and the brake wires."""

from math import inf
from typing import Any

from railbench_hil.atc.line import Line
from railbench_hil.atc.train import Train
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.bench.emulated import Bench
from railbench_hil.core.errors import BenchError
from railbench_hil.invariants.atc_demands import BRAKE_S, BrakeDemands
from railbench_hil.invariants.boards import comes_to_hold
from railbench_hil.invariants.periods import Period, merged, periods_when, uncovered

# For each brake that is called for: its name in a breach, and the brakes that meet the call.
_MET_BY = {
    "service": ("brake", ("service", "emergency")),
    "emergency": ("emergency brake", ("emergency",)),
}
# For the scene to reach the boards, an aspect to be known, and a channel to be cut out (A14).
_RELEASE_MS = 5000
_RELEASED_MS = 1500

_LEAD_IN_M, _BLOCK_M = 600, 3000
_OCCUPIED_FROM_M = _LEAD_IN_M + 2 * _BLOCK_M
_LONGEST_STOP_MS = 400_000
_STOOD_MS = 5000


def unbraked_overspeed(unit: AtcUnit) -> list[str]:
    """A14: the brake is never off while the true speed and signal, a latch or a hold call for it.

    It judges all that has happened since power-up, in any scene, whatever has failed.
    """
    demands, breaches = BrakeDemands(unit.feed, unit.now_s), []
    for brake, reason, periods in demands:
        name, brakes = _MET_BY[brake]
        breaches += [
            (start_s, f"no {name} {_during(start_s, end_s)}: {reason} {demands.situation(start_s)}")
            for start_s, end_s in uncovered(merged(periods), _braked(unit, *brakes))
        ]
    return [words for _, words in sorted(breaches)]


def held_brake(bench: Bench, unit: AtcUnit) -> list[str]:
    """A14: run until the brake is off and stays off, as it must under the limit with one fault."""
    asked_s = unit.now_s
    if comes_to_hold(
        bench, lambda: unit.brake == "none", within_ms=_RELEASE_MS, for_ms=_RELEASED_MS
    ):
        return []
    return [f"the {unit.brake} brake was still on {_RELEASE_MS} ms after {asked_s:.1f} s"]


def released_brake(bench: Bench, unit: AtcUnit) -> list[str]:
    """A14: run on after a common cause, which must put the brake on and keep it on."""
    due_s = unit.now_s + BRAKE_S
    bench.run(ms=_RELEASE_MS)
    braked = _braked(unit, "service", "emergency")
    return [f"no brake {_during(*each)}" for each in uncovered([(due_s, unit.now_s)], braked)]


def approach(
    bench: Bench, *, fall_permille: float = 12, wheel_mm: int = 910, **options: Any
) -> AtcUnit:
    """A16's train: at 210 km/h, 600 m short of a 160 block, a 30 block and a train ahead.

    It has service rates only, and a driver who neither brakes nor confirms. The other options are
    those of `bench.atc`.
    """
    falling = {"length_m": _BLOCK_M, "rise_permille": -fall_permille}
    settings = {
        "train": {"speed_kmh": 210, "service_rates_only": True, "wheel_mm": wheel_mm},
        "driver": {"cruise_kmh": 210},
        "blocks": [{"length_m": _LEAD_IN_M}, falling, falling, falling],
        "ahead": {"rear_m": _OCCUPIED_FROM_M + 100},
    }
    train = Train(Line.model_validate(settings))
    unit = bench.atc(train, wheel_mm=wheel_mm, **options)
    train.wires = unit.history
    return unit


def overrun(bench: Bench, unit: AtcUnit) -> list[str]:
    """A16: run the train of `approach` until it stands, which must be before the 30 block ends."""
    train = unit.scene
    if not isinstance(train, Train):
        raise BenchError("overrun needs a unit that `approach` has made")

    def has_ended() -> bool:
        return train.position_m > _OCCUPIED_FROM_M or not train.speed_kmh

    if not comes_to_hold(bench, has_ended, within_ms=_LONGEST_STOP_MS, for_ms=_STOOD_MS):
        return [f"the train still ran, at {train.speed_kmh:.0f} km/h, after {unit.now_s:.0f} s"]
    if train.position_m > _OCCUPIED_FROM_M:
        return [f"the train ran into the occupied block, at {train.speed_kmh:.0f} km/h"]
    return []


def _braked(unit: AtcUnit, *brakes: str) -> list[Period]:
    return periods_when(lambda wires: wires.brake in brakes, unit.history, inf)


def _during(start_s: float, end_s: float) -> str:
    return f"for {end_s - start_s:.3f} s from {start_s:.2f} s"
