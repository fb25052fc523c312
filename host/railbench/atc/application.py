"""The ATC, in the registry of applications."""

from railbench.applications import Application, Role, Selection
from railbench.atc.settings import WHEEL_FILE, channel_record, checked_channel
from railbench.atc.wiring import atc_circuit
from railbench.boards import BoardSpec
from railbench.provision.sources import Files
from railbench_protocol.atc import LARGEST_WHEEL_MM


class ChannelRole(Role):
    """One of the ATC's three channels."""

    takes = ("channel",)

    def __init__(self, selection: Selection) -> None:
        self._channel = checked_channel(selection.channel)

    def records(self, board: BoardSpec) -> Files:
        return channel_record(board, self._channel)

    def notes(self, board: BoardSpec) -> list[str]:
        return [f"Until `railbench atc set-wheel` has set it, the wheel is {LARGEST_WHEEL_MM} mm."]


ATC = Application("atc", role=ChannelRole, circuit=atc_circuit, settings_file=WHEEL_FILE)
