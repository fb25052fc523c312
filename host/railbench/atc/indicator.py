"""The speed indicator (A15): one picture of the unit, from what its channels last said."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from railbench.atc.settings import CHANNELS
from railbench_protocol.atc import Aspect, AtcState, Brake, Cause

# A channel speaks every 160 ms, and its peers give it up after this long.
STALE_MS = 500
LIMITS_KMH = {"210": 210, "160": 160, "110": 110, "70": 70, "30": 30, "01": 30, "02": 30, "03": 0}

_WHOLE_UNIT = 0b111
_ASPECT_NAMES = {each.value: each.name.rpartition("_")[2] for each in Aspect if each}


@dataclass(frozen=True)
class Indication:
    """What the speed indicator shows. The defaults are the safe side: no channel answers."""

    speed_kmh: float | None = None
    aspect: str = "02"
    band_kmh: int = 0
    brake: str = "emergency"
    causes: tuple[str, ...] = ("no answer",)
    cut_out: tuple[int, ...] = ()

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"causes": list(self.causes), "cut_out": list(self.cut_out)}


def channels_in(mask: int) -> tuple[int, ...]:
    return tuple(each for each in CHANNELS if mask >> each - 1 & 1)


def of_channel(state: AtcState) -> Indication:
    """The indication from one channel alone. An aspect that is not yet known shows as no signal."""
    unmeasured = state.causes & (Cause.NO_PULSES | Cause.NO_EXCITATION)
    # With the whole unit out, the trip holds the emergency brake on.
    brake = Brake.EMERGENCY if state.cut_out == _WHOLE_UNIT else state.brake
    return Indication(
        None if unmeasured else state.speed_m_h / (-1000 if state.backward else 1000),
        _ASPECT_NAMES.get(state.aspect, "02"),
        state.band_kmh,
        Brake(min(brake, Brake.EMERGENCY)).name.lower(),
        _cause_names(state.causes),
        channels_in(state.cut_out),
    )


def of_unit(fresh: Iterable[AtcState]) -> Indication:
    """The indication from all channels that are not stale. It brakes if any in service does."""
    states = sorted(fresh, key=lambda state: state.channel)
    cut_out = _agreed_cut_out(states)
    # Once the whole unit is out, the last two are still the best that there is.
    last_two = [each for each in states if each.cut_out == _WHOLE_UNIT]
    serving = [each for each in states if each.channel not in cut_out] or last_two
    if not serving:
        return Indication()
    each_says = [of_channel(state) for state in serving]
    first = each_says[0]
    measured = next((each for each in each_says if each.speed_kmh is not None), first)
    mains = [each for each in serving if each.channel != 3]
    brake, causes = Brake.NONE.value, 0
    # Channel 3's causes act on the wires only while it backs a brake.
    for state in (each for each in serving if each.channel != 3 or each.brake):
        brake, causes = max(brake, state.brake), causes | state.causes
    names = _cause_names(causes)
    if {1, 2} - set(cut_out) - {each.channel for each in mains}:
        brake, names = Brake.EMERGENCY, (*names, *Indication.causes)
    if cut_out == CHANNELS:
        brake, names = Brake.EMERGENCY, _cause_names(causes | Cause.CUT_OUT)
    shown = Brake(min(brake, Brake.EMERGENCY)).name.lower()
    return Indication(measured.speed_kmh, first.aspect, measured.band_kmh, shown, names, cut_out)


def _agreed_cut_out(states: list[AtcState]) -> tuple[int, ...]:
    claims = Counter(state.cut_out for state in states)
    for mask, count in claims.items():
        if count >= 2 and mask:
            return channels_in(mask)
    return CHANNELS if claims[_WHOLE_UNIT] and not claims[0] else ()


def _cause_names(causes: int) -> tuple[str, ...]:
    return tuple(str(each.name).lower().replace("_", " ") for each in Cause if causes & each)
