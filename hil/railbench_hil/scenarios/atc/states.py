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


class Action(NamedTuple):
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
    lead_in: tuple[Action, ...]
    brake: str
    commands: tuple[Action, ...]


_START = Action(1000)
_PRESS = Action(_PRESS_MS, press=True)
_WAIT = Action(_WAIT_MS)
# At 112 km/h, 110 calls for the service brake and 02 for a latch, which must outlast it.
_TRIP = (Action(_DEMAND_MS, "02"), Action(_RAISE_MS, "210"))
_BOTH_BRAKES = (Action(_DEMAND_MS, "110"), *_TRIP)
_STOP = (Action(_DEMAND_MS, "03"), _PRESS)
_ROLL_BACK = (Action(2000, "70", -1.5), Action(800, speed_kmh=0))

STATES = {
    "running": State(112, "160", (_START,), "none", _BOTH_BRAKES),
    "braking": State(112, "110", (Action(_DEMAND_MS),), "service", _TRIP),
    "latched": State(112, "02", (Action(1400), _TRIP[1]), "emergency", (_WAIT,)),
    "held under 30": State(
        25, "30", (Action(1400),), "service", (_PRESS, Action(_DEMAND_MS, "01"), _PRESS, *_STOP)
    ),
    "confirmed under 02": State(
        25, "02", (_START, _PRESS), "none", (*_STOP, Action(_RAISE_MS, "70"))
    ),
    "standing at 03": State(0, "03", (Action(1400),), "emergency", (_PRESS, *_ROLL_BACK)),
    "rolled back": State(-1.5, "70", (Action(1400), _ROLL_BACK[1]), "emergency", (_WAIT,)),
    "braking, channel 1 out": State(112, "110", (_START, Action(1000, dead=1)), "service", _TRIP),
    "running, channel 3 out": State(
        112, "160", (_START, Action(1000, dead=3)), "none", _BOTH_BRAKES
    ),
}
