"""The counter's entry in railbench's registry: its firmware, its constants and its circuit."""

from pathlib import Path

from railbench.applications import Application, Role
from railbench.provision.constants import unit_records
from railbench.wiring.circuit import LOGIC_SUPPLY, Block, Circuit, Ladder, PinUse
from railbench.wiring.parts import pull_down, two_ended

SENSOR_GPIO = 4


class CounterRole(Role):
    def records(self, board):
        return unit_records({"sensor": SENSOR_GPIO}, key=None, wifi=None)


def circuit(board, _terminal):
    sensor = two_ended("S", "contact", "treadle", "wheel sensor", ("WHEEL", LOGIC_SUPPLY))
    ladder = Ladder("WHEEL", pull_down("WHEEL"), sensor.off_board())
    uses = [PinUse("sensor", SENSOR_GPIO, "input", "WHEEL")]
    return Circuit("Axle counter", board, uses, [Block("Sensor", "A wheel closes it.", [ladder])])


AXLES = Application(
    "axles", Path(__file__).with_name("firmware"), role=CounterRole, circuit=circuit
)
