"""The ATC's operating states for the analysis, each with the commands that bring out a hazard."""

from typing import NamedTuple

from railbench_hil.atc.scene import Steady
from railbench_hil.atc.unit import AtcUnit
from railbench_hil.bench.emulated import Bench

# A scene takes 0.2 s to reach the boards. A demand is then judged after 1.2 s.
_DEMAND_MS = 1600
_RAISE_MS = 1200
_PRESS_MS = 600
# A unit that restarts with a latch waits out the longest slide before it may release anything.
_WAIT_MS = 3400


class Stimulus(NamedTuple):
    """What the track, the train or the driver does, and for how long the bench then runs."""

    ms: int
    aspect: str = ""
    speed_kmh: float | None = None
    press: bool = False
    dead: int = 0

    def play(self, bench: Bench, unit: AtcUnit) -> None:
        scene = unit.scene
        assert isinstance(scene, Steady)
        scene.aspect = self.aspect or scene.aspect
        if self.speed_kmh is not None:
            scene.ramp(self.speed_kmh)
        if self.press:
            scene.press()
        if self.dead:
            unit.fail("dead", self.dead)
        bench.run(ms=self.ms)


class State(NamedTuple):
    """An operating state: how to reach it, the brake there, and the commands that follow."""

    speed_kmh: float
    aspect: str
    """The unit is switched on at this speed and aspect."""
    lead_in: tuple[Stimulus, ...]
    brake: str
    commands: tuple[Stimulus, ...]


_START = Stimulus(1000)
_PRESS = Stimulus(_PRESS_MS, press=True)
_WAIT = Stimulus(_WAIT_MS)
# At 112 km/h, 110 calls for the service brake and 02 for a latch, which must outlast it.
_TRIP = (Stimulus(_DEMAND_MS, "02"), Stimulus(_RAISE_MS, "210"))
_BOTH_BRAKES = (Stimulus(_DEMAND_MS, "110"), *_TRIP)
_STOP = (Stimulus(_DEMAND_MS, "03"), _PRESS)
_ROLL_BACK = (Stimulus(2000, "70", -1.5), Stimulus(800, speed_kmh=0))

STATES = {
    "running": State(112, "160", (_START,), "none", _BOTH_BRAKES),
    "braking": State(112, "110", (Stimulus(_DEMAND_MS),), "service", _TRIP),
    "latched": State(112, "02", (Stimulus(1400), _TRIP[1]), "emergency", (_WAIT,)),
    "held under 30": State(
        25, "30", (Stimulus(1400),), "service", (_PRESS, Stimulus(_DEMAND_MS, "01"), _PRESS, *_STOP)
    ),
    "confirmed under 02": State(
        25, "02", (_START, _PRESS), "none", (*_STOP, Stimulus(_RAISE_MS, "70"))
    ),
    "standing at 03": State(0, "03", (Stimulus(1400),), "emergency", (_PRESS, *_ROLL_BACK)),
    "rolled back": State(-1.5, "70", (Stimulus(1400), _ROLL_BACK[1]), "emergency", (_WAIT,)),
    "braking, channel 1 out": State(112, "110", (_START, Stimulus(1000, dead=1)), "service", _TRIP),
    "running, channel 3 out": State(
        112, "160", (_START, Stimulus(1000, dead=3)), "none", _BOTH_BRAKES
    ),
}
