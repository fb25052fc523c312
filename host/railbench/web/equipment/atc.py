"""The topics `atc` and `curve`: the speed indicator with its channels, and the run so far."""

from collections import deque
from collections.abc import Iterable, Sequence

from railbench.atc.channel import state_json
from railbench.atc.indicator import LIMITS_KMH, Indication, of_channel, of_unit
from railbench.atc.settings import CHANNELS
from railbench.web.equipment import FRESH_S
from railbench.web.hub import Hub
from railbench_protocol.atc import AtcState

CURVE_S = 600


class AtcWatch:
    """Publishes the ATC's state: of all three channels with `whole_unit`, else of one."""

    def __init__(self, hub: Hub, whole_unit: bool = True) -> None:
        self._hub, self._whole_unit = hub, whole_unit
        self._curve: deque[Sequence[float | str | None]] = deque(maxlen=CURVE_S)
        self._distance_m = self._last_s = self._next_point_s = 0.0

    def publish(self, fresh: Iterable[AtcState], now_s: float) -> None:
        """Publish the channels' latest states. `now_s` counts from the start of the run."""
        states = {state.channel: state for state in fresh}
        if self._whole_unit:
            shown = of_unit(states.values())
        else:
            shown = next(map(of_channel, states.values()), Indication())
        limit_kmh = LIMITS_KMH[shown.aspect]
        channels = CHANNELS if self._whole_unit else states
        state = shown.as_json() | {
            "limit_kmh": limit_kmh,
            "heard": bool(states),
            "whole_unit": self._whole_unit,
            "channels": {n: state_json(states[n]) if n in states else None for n in channels},
        }
        self._hub.publish("atc", state, FRESH_S)

        # A stall of the host counts for no distance, as nothing was watched during it.
        self._distance_m += abs(shown.speed_kmh or 0) / 3.6 * min(now_s - self._last_s, FRESH_S)
        self._last_s = now_s
        if now_s >= self._next_point_s:
            self._next_point_s = int(now_s) + 1
            speed_kmh = None if shown.speed_kmh is None else round(shown.speed_kmh, 1)
            told = (speed_kmh, limit_kmh, shown.brake) if states else (None, None, None)
            self._curve.append((round(now_s, 1), round(self._distance_m), *told))
            self._hub.publish("curve", list(self._curve))
