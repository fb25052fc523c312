"""The demo's train. Its driver never brakes, so the ATC does; then the run begins again."""

from collections.abc import Iterator
from functools import partial

from railbench.atc.settings import CHANNELS
from railbench.web.console import Console
from railbench.web.equipment.atc import AtcWatch
from railbench.web.equipment.thread import EquipmentThread, Steps
from railbench_hil.atc.line import Line
from railbench_hil.atc.train import Train
from railbench_hil.bench.emulated import Bench
from railbench_hil.scenarios.showing.fault_switches import FaultSwitches, Switch
from railbench_hil.scenarios.showing.pacing import PacedBench

_STEP_MS = 200
_POWER_UP_MS = 1000
_STOOD_MS = 15_000
_LINE = {
    "train": {"speed_kmh": 185, "acceleration_kmh_s": 1.5},
    "driver": {"cruise_kmh": 200, "attentive": True},
    "blocks": [
        {"length_m": 700},
        {"length_m": 1900, "limit_kmh": 160},
        {"length_m": 1700, "limit_kmh": 110},
        {"length_m": 1200},
        {"length_m": 2200},
    ],
}
_OF_A_CHANNEL = ("dead", "reads-low", "reads-high", "generator-wire")
_OF_ALL = ("receiver-wire", "signal-gaps")


def run_train(console: Console, thread: EquipmentThread) -> Steps:
    run = _Run(console)
    FaultSwitches(console, thread, "atc", run.switches())
    while True:
        yield from run.steps()


class _Run:
    """Runs the train again and again. Mending restarts it, as only power-off ends a cut-out."""

    def __init__(self, console: Console) -> None:
        self._hub = console.hub
        self._faults: list[tuple[str, int | None]] = []
        self._over = False

    def steps(self) -> Steps:
        train, watch = Train(Line.model_validate(_LINE)), AtcWatch(self._hub)
        with Bench(record=False) as bench:
            bench.logic.power_off()
            unit, pace = bench.atc(train), PacedBench(bench)
            train.wires = unit.history
            bench.run(ms=_POWER_UP_MS)
            self._over, injected, moved_ms = False, 0, 0
            while not self._over and bench.now_ms - moved_ms < _STOOD_MS:
                pace.run(_STEP_MS)
                for fault in self._faults[injected:]:
                    unit.fail(*fault)
                injected = len(self._faults)
                moved_ms = bench.now_ms if train.speed_kmh else moved_ms
                watch.publish(unit.states().values(), unit.now_s)
                yield

    def switches(self) -> Iterator[Switch]:
        faults: list[tuple[str, int | None]] = [(it, n) for n in CHANNELS for it in _OF_A_CHANNEL]
        for fault in faults + [(name, None) for name in _OF_ALL]:
            name, channel = fault
            group, target = ("channel", str(channel)) if channel else ("all_channels", "")
            inject, mend = partial(self._faults.append, fault), partial(self._mend, fault)
            yield Switch(group, target, name.replace("-", "_"), "", inject, mend)
        yield Switch("traffic", "", "restart", "", self._restart)

    def _mend(self, fault: tuple[str, int | None]) -> None:
        self._faults.remove(fault)
        self._restart()

    def _restart(self) -> None:
        self._over = True
