import random

import pytest

from railbench.errors import InputError
from railbench.interlock.checks.runner import trouble
from railbench.interlock.circuits.netlist import POSITIONS, Coil, Contact, Device, Netlist, Wire
from railbench.interlock.circuits.text import read_netlist
from railbench.interlock.sim.network import Network
from railbench.interlock.sim.paths import conducting_paths
from railbench.interlock.sim.simulator import Simulator

pytestmark = pytest.mark.requirement("I9")


@pytest.fixture
def circuit(tmp_path):
    def build(text):
        (tmp_path / "c.net").write_text("format 1\nlever K N R C\n" + text.replace(";", "\n"))
        return Simulator(Network(read_netlist(tmp_path / "c.net"))).power_up()

    return build


def after(simulator, position, ms, device):
    simulator.put("K", position)
    simulator.elapse(ms)
    return simulator.position(device)


@pytest.mark.parametrize("seed", range(20))
def test_any_mesh_conducts_as_a_walk_through_it_does(seed):
    chance = random.Random(seed)
    nodes = ["B24", "C24", *(f"@{n}" for n in range(7))]
    devices = {f"K{n}": Device("lever", ("N", "R")) for n in range(14)}
    relays = {f"X{n}": Device("relay", POSITIONS["relay"]) for n in range(6)}
    wires = [
        Wire("", ends[0], (Contact(name, "R") if name in devices else Coil(name),), ends[1])
        for name in devices | relays
        for ends in [chance.sample(nodes, 2)]
    ]
    simulator = Simulator(Network(netlist := Netlist(devices | relays, wires)))
    for _ in range(40):
        for name in devices:
            simulator.put(name, chance.choice("NR"))
        simulator.settle()
        walked = {path.coil.device for path in conducting_paths(netlist, simulator.closed)}
        assert {name for name in relays if simulator.position(name) == "up"} == walked


def test_slow_relays_take_their_time_and_start_again_if_interrupted(circuit):
    slow = circuit("relay X pick_ms=1000 drop_ms=300; B24 K:R (X) C24")
    script = [("R", 999), ("N", 0), ("R", 999), ("R", 1), ("N", 299), ("N", 1)]
    assert [after(slow, *step, "X") for step in script] == ["down"] * 3 + ["up"] * 2 + ["down"]


def test_each_lane_has_its_own_time(circuit):
    lanes = circuit("relay X pick_ms=1000; B24 K:R (X) C24").fork(3)
    lanes.put("K", "R", 0b011)
    lanes.elapse(600, 0b101)
    lanes.elapse(600)
    assert lanes.closed(Contact("X", "up")) == 0b001


def test_a_polar_relay_follows_the_current_and_a_latch_stays(circuit):
    polar = circuit("polar X; B24 K:N @a; B24 K:R @b; @a (X) @b; @a K:R C24; @b K:N C24")
    assert [after(polar, position, 0, "X") for position in "RCN"] == ["R", "C", "N"]
    latch = circuit("latch X N R; B24 K:N (X:N) C24; B24 K:R (X:R) C24")
    assert [after(latch, position, 0, "X") for position in "RCNC"] == ["R", "R", "N", "N"]


def test_a_buzzer_and_a_short_are_reported_in_their_own_lanes(circuit):
    lanes = circuit("relay X; B24 K:R X:down (X) C24; B24 K:C C24").fork(3)
    lanes.put("K", "R", 0b010)
    lanes.put("K", "C", 0b100)
    lanes.settle()
    assert [trouble(lanes, lane) for lane in range(3)] == [
        "",
        "the circuits never settle: X keep moving",
        "the supply is short-circuited",
    ]


@pytest.mark.requirement("I8")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("B24 Y:up (X) C24", "Y is not declared"),
        ("B24 K:up (X) C24", "Choose from: K:N"),
        ("B24 { K:N (X) C24", "not closed"),
        ("B24 { K:N | (X) } C24", "inside braces"),
        ("B24 K:N (X)", "starts and ends"),
        ("B24 K:N (X) @9", "@9 leads nowhere"),
        ("B24 (K) C24", "has no coil"),
        ("relay Y slow=1", "no setting"),
    ],
)
def test_a_bad_netlist_gets_its_line(circuit, line, message):
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        circuit(f"relay X;{line}")
