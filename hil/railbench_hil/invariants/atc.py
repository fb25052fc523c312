"""A14 and A16, judged by the train's true speed, the track's signal, and the brake wires."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import inf
from typing import Any

from railbench_hil.atc.line import Line
from railbench_hil.atc.scene import Steady
from railbench_hil.atc.train import Train
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.bench import Bench
from railbench_hil.errors import BenchError
from railbench_hil.invariants.boards import comes_to_hold
from railbench_hil.invariants.periods import Period, merged, periods_when, uncovered

# The speed past which each aspect needs that brake (A6, A8).
_SERVICE_FROM_KMH = {"210": 210, "160": 160, "110": 110, "70": 70, "30": 30, "01": 30, "02": 30}
_EMERGENCY_FROM_KMH = {"160": 210, "110": 160, "70": 160, "30": 160, "01": 110, "02": 110}
_AT_ANY_SPEED = {"03": -inf}
_TOLERANCE = 1.005
# A new aspect takes up to 1 s to be known (A5), and the brake 0.2 s more (A11).
_KNOWN_S = 1.0
_BRAKE_S = _KNOWN_S + 0.2
# If the last main channel fails, only the third's vote can brake: at 102 % (A13), and later (A14).
_THIRDS_SHARE = 1.02
_VOTE_S = 0.8
# For the scene to reach the boards, a higher aspect to be believed, and a channel to be cut out.
_RELEASE_MS = 3000
_RELEASED_MS = 1500

_LEAD_IN_M, _BLOCK_M = 600, 3000
_OCCUPIED_FROM_M = _LEAD_IN_M + 2 * _BLOCK_M
_LONGEST_STOP_MS = 400_000
_STOOD_MS = 5000


def unbraked_overspeed(unit: AtcUnit, *, last_two: bool = False) -> list[str]:
    """A14: whatever one channel does, a train that is too fast is braked, and hard if it must be.

    With `last_two`, one channel is out and a second has failed. Only overspeed is voted then,
    and the last main channel's failure may release the brake once, for as long as a vote takes.
    """
    braked = _braked(unit, "service", "emergency")
    if last_two:
        due = _brake_due(unit, _SERVICE_FROM_KMH, _THIRDS_SHARE, _BRAKE_S + _VOTE_S)
        return _breaches(unit, "brake", _but_for_one_vote(list(uncovered(due, braked)), braked))
    service = uncovered(_brake_due(unit, _SERVICE_FROM_KMH | _AT_ANY_SPEED), braked)
    emergency = uncovered(
        _brake_due(unit, _EMERGENCY_FROM_KMH | _AT_ANY_SPEED), _braked(unit, "emergency")
    )
    return _breaches(unit, "brake", service) + _breaches(unit, "emergency brake", emergency)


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
    due_s = unit.now_s + _BRAKE_S
    bench.run(ms=1000 * _BRAKE_S + _RELEASE_MS)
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


def _brake_due(
    unit: AtcUnit, limits_kmh: Mapping[str, float], share: float = 1, after_s: float = _BRAKE_S
) -> list[Period]:
    """When the train had been past this share of a limit for so long, with no higher one shown.

    So a change between two aspects that both forbid its speed gives the brake no more time.
    """
    history, due = _scene_history(unit), []
    for limit_kmh in set(limits_kmh.values()):
        past_kmh = limit_kmh * (_TOLERANCE * share)
        too_fast = [
            (at_s, limits_kmh.get(shown, inf) <= limit_kmh and speed_kmh > past_kmh)
            for at_s, speed_kmh, shown in history
        ]
        for start_s, end_s in periods_when(bool, too_fast, unit.now_s):
            due.append((_unbroken_from_s(unit, start_s) + after_s, end_s))
    return merged(due)


def _but_for_one_vote(unbraked: list[Period], braked: list[Period]) -> list[Period]:
    """Excuse one release of a brake that was on, if it came back within the time of a vote."""
    releases = {(end, start) for (_, end), (start, _) in pairwise(braked)}
    brief = [each for each in unbraked if each in releases and each[1] - each[0] < _VOTE_S]
    return [period for period in unbraked if period not in brief[:1]]


def _breaches(unit: AtcUnit, brake: str, unbraked: Iterable[Period]) -> list[str]:
    return [
        f"no {brake} {_during(start_s, end_s)}, too fast for {_shown_at(unit, start_s)}"
        for start_s, end_s in unbraked
    ]


def _unbroken_from_s(unit: AtcUnit, shown_s: float) -> float:
    """03 is a carrier that stays up. One broken by a gap is a slow modulation, and so 02 (A5)."""
    ends_s = (end for start, end in unit.feed.gaps if start < shown_s + _KNOWN_S and end > shown_s)
    return next(ends_s, shown_s) if _shown_at(unit, shown_s) == "03" else shown_s


def _shown_at(unit: AtcUnit, when_s: float) -> str:
    return next(shown for at_s, _, shown in reversed(_scene_history(unit)) if at_s <= when_s)


def _scene_history(unit: AtcUnit) -> list[tuple[float, float, str]]:
    if not isinstance(unit.scene, Steady):
        raise BenchError("unbraked_overspeed needs the scene that `bench.atc()` gives by default")
    return unit.scene.history


def _during(start_s: float, end_s: float) -> str:
    return f"for {end_s - start_s:.3f} s from {start_s:.2f} s"
