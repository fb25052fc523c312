"""The rig, in the registry of applications."""

from railbench.applications import Application, Role
from railbench.boards import BoardSpec
from railbench.provision.sources import Files
from railbench.rig.wiring import rig_circuit


class RigRole(Role):
    """A rig's role. It has no constants, and only checks that the board has the pins."""

    def records(self, board: BoardSpec) -> Files:
        _ = board.rig_pins
        return {}


RIG = Application("rig", role=RigRole, circuit=rig_circuit)
