"""A circuit: devices in a row, from the supply to the relay (V1, V2).

Devices count from 0. Point p is the pair of terminals between devices p - 1 and p.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal

from railbench.investigation.catalogue import Family, Kind

Quantity = Literal["voltage", "current"]
QUANTITIES: tuple[Quantity, ...] = ("voltage", "current")

MAX_DEVICES = 64

# A burst is read with a peak hold, which is less exact than a steady reading.
_BURST_ERROR = 1.05


@dataclass(frozen=True)
class Device:
    kind: Kind
    length_m: float
    label: str = ""


@dataclass(frozen=True)
class Layout:
    family: Family
    devices: tuple[Device, ...]

    @property
    def points(self) -> range:
        return range(1, len(self.devices))

    @cached_property
    def may_resonate(self) -> bool:
        return any(device.kind.may_resonate for device in self.devices)

    def thresholds(self, point: int, quantity: Quantity) -> tuple[float, float]:
        """The Low and High ratios at a point: the wider of those of the devices either side."""
        lows, highs = zip(*(getattr(kind, quantity) for kind in self._beside(point)), strict=True)
        error = 1 if self.family == "commercial" else _BURST_ERROR
        return min(lows) / error, max(highs) * error

    def on_track(self, point: int) -> bool:
        return any(kind.on_track for kind in self._beside(point))

    def walk_m(self, start: int, end: int) -> float:
        return abs(self._distances_m[end] - self._distances_m[start])

    def stage_start(self, point: int) -> int:
        """The source, sender or receiver that feeds this point through passive devices alone."""
        return self._stage_starts[point - 1]

    def may_short(self, point: int) -> bool:
        """Whether something would limit the current of a short here."""
        feeding = self.devices[self.stage_start(point) : point]
        return any(device.kind.limits_current for device in feeding)

    def _beside(self, point: int) -> tuple[Kind, Kind]:
        return self.devices[point - 1].kind, self.devices[point].kind

    @cached_property
    def _distances_m(self) -> list[float]:
        return list(accumulate((device.length_m for device in self.devices), initial=0))

    @cached_property
    def _stage_starts(self) -> list[int]:
        starts = (index * device.kind.active for index, device in enumerate(self.devices))
        return list(accumulate(starts, max))
