import pytest

from railbench_hil import Unavailable
from railbench_hil.atc.trace import Trace
from railbench_hil.scenarios.atc.runs import replay
from railbench_hil.scenarios.atc.sessions import parse_fault
from tests.support.firmware.lone_channel import Lone


@pytest.fixture
def play(bench):
    """Plays rows of (t_s, speed_kmh, aspect, confirm), and gives each row's sample by its time."""

    def run(*rows, wheel_mm=910, faults=(), board="pico"):
        trace = Trace.of([(*row, 0)[:4] for row in rows])
        samples = replay(bench, trace, wheel_mm, [parse_fault(each) for each in faults], board)
        return {each.t_s: each for each in samples}

    return run


@pytest.fixture
def brakes(play):
    """As `play`, but only the brake of each row after the first, which is the power-up."""
    return lambda *rows, **options: [it.wires.brake for it in play(*rows, **options).values()][1:]


@pytest.fixture
def running(bench):
    """A unit that has run steadily for two seconds."""

    def start(speed_kmh, aspect, **options):
        unit = bench.atc(**options)
        unit.scene.speed_kmh, unit.scene.aspect = speed_kmh, aspect
        bench.run(ms=2000)
        return unit

    return start


@pytest.fixture
def lone(bench, tmp_path):
    """One channel, just switched on."""
    if bench.tier != "virtual":
        raise Unavailable("following a channel pass by pass needs the virtual tier")
    return lambda channel=1, speed_m_h=0, signal="110", memory=0: Lone(
        bench, tmp_path, channel, speed_m_h, signal, memory
    )
