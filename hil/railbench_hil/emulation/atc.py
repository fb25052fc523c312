"""`railbench emulate atc`: the ATC's three boards in real time, behind ptys."""

import json
from contextlib import closing
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from railbench.atc.dial import draw_summary
from railbench.errors import InputError
from railbench.userfiles import choose
from railbench_hil.atc.scene import MODULATIONS_HZ, Steady
from railbench_hil.atc.trace import SPEEDS_KMH
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.bench import Bench
from railbench_hil.emulation.bridges import PtyBridge
from railbench_hil.emulation.realtime import RealTime
from railbench_hil.emulation.serving import serve, stop_on_signals


class Controls:
    """What typed lines can do. The train keeps its speed whatever the brake says."""

    def __init__(self, unit: AtcUnit, scene: Steady) -> None:
        self._unit = unit
        self._scene = scene
        self.press = scene.press

    def set_speed(self, kmh: float) -> None:
        if not SPEEDS_KMH[0] <= kmh <= SPEEDS_KMH[1]:
            raise InputError("give a speed from {} to {} km/h.".format(*SPEEDS_KMH))
        self._scene.speed_kmh = kmh

    def set_aspect(self, aspect: str) -> None:
        self._scene.aspect = choose(aspect, MODULATIONS_HZ, "aspect")

    def fail(self, fault: str, channel: int = 0) -> None:
        self._unit.fail(fault, channel or None)


def emulate_atc(tier: str, seed: int, faults: bool, seconds: float | None, as_json: bool) -> None:
    stop, scene = stop_on_signals(), Steady()
    console = Console(stderr=as_json, highlight=False, markup=False, soft_wrap=True)
    with Bench(seed, tier=tier, record=False) as bench, closing(RealTime(bench)) as real_time:
        bench.logic.power_off()
        unit = bench.atc(scene)
        urls = {name: real_time.add(PtyBridge(each.board)) for name, each in unit.channels.items()}
        bench.run(ms=200)
        if as_json:
            print(json.dumps({"tier": bench.tier, "channels": urls}), flush=True)
        else:
            console.print("\n".join(f"channel {name}  {url}" for name, url in urls.items()))
            console.print("The boards are emulated. Ctrl-C stops them.")
        logged = None
        for _ in serve(bench, real_time, stop, seconds, faults, {"atc": Controls(unit, scene)}):
            shown = replace(unit.indicator(), brake=unit.brake)
            if logged != (logged := replace(shown, speed_kmh=None)):
                console.print(Text(f"{unit.now_s:9.3f} s  ") + draw_summary(shown))
