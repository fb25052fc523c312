"""`railbench emulate atc`: the ATC's three boards in real time, behind ptys."""

from dataclasses import replace

from rich.text import Text

from railbench.atc.dial import draw_summary
from railbench.errors import InputError
from railbench.files.reading import choose
from railbench_hil.atc.scene import MODULATIONS_HZ, Steady
from railbench_hil.atc.trace import SPEEDS_KMH
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.realtime.bridges import PtyBridge
from railbench_hil.realtime.serving import EmulateOptions, emulating


class Controls:
    """What typed lines can do. The train keeps its speed whatever the brake says."""

    def __init__(self, unit: AtcUnit, scene: Steady) -> None:
        self._unit = unit
        self._scene = scene
        self.press = scene.press

    def set_speed(self, kmh: float) -> None:
        """Step up to a speed, or slow down to it: a step downward would look like a slide."""
        if not SPEEDS_KMH[0] <= kmh <= SPEEDS_KMH[1]:
            raise InputError("give a speed from {} to {} km/h.".format(*SPEEDS_KMH))
        if kmh < self._scene.speed_kmh:
            self._scene.ramp(kmh)
        else:
            self._scene.speed_kmh = kmh

    def set_aspect(self, aspect: str) -> None:
        self._scene.aspect = choose(aspect, MODULATIONS_HZ, "aspect")

    def fail(self, fault: str, channel: int = 0) -> None:
        self._unit.fail(fault, channel or None)


def emulate_atc(options: EmulateOptions) -> None:
    if options.keys or options.links:
        raise InputError("the ATC has no keys and no links file. Leave them out.")
    with emulating(options) as emulation:
        unit = emulation.bench.atc(scene := Steady())
        urls = {
            name: emulation.real_time.add(PtyBridge(each.board))
            for name, each in unit.channels.items()
        }
        emulation.boot()
        emulation.announce(
            {"channels": urls},
            *(f"channel {name}  {url}" for name, url in urls.items()),
            "The boards are emulated. Ctrl-C stops them.",
        )
        logged = None
        for _ in emulation.steps({"atc": Controls(unit, scene)}):
            shown = replace(unit.indicator(), brake=unit.brake)
            if logged != (logged := replace(shown, speed_kmh=None)):
                emulation.say(Text(f"{unit.now_s:9.3f} s  ") + draw_summary(shown))
