"""What a run needs of the ATC and of its bench, be they emulated or in a lab."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol

from railbench.atc.indicator import Indication
from railbench_hil.atc.contacts import WireHistory, Wires
from railbench_hil.atc.scene import Scene


class Unit(Protocol):
    """Three powered channels. Times are in seconds from their power-up."""

    history: WireHistory

    @property
    def now_s(self) -> float: ...
    @property
    def wires(self) -> Wires: ...
    def indicator(self) -> Indication: ...
    def fail(self, fault: str, channel: int | None = None) -> None: ...
    def call_at(self, time_s: float, action: Callable[[], object]) -> None: ...


class AtcBench(Protocol):
    def run(self, ms: float) -> None: ...
    def atc(
        self,
        scene: Scene,
        *,
        board: str,
        wheel_mm: int,
        settings_mm: Mapping[int, int],
        firmware: Path | None,
    ) -> Unit: ...
