"""The records in flash that tell a board which measurer it is."""

from pathlib import Path

from railbench.boards import BoardSpec, load_board
from railbench.measurer.kit import FIRST_ID, MeasurerSpec, load_kit
from railbench.measurer.readings import tuning_of
from railbench.provision.constants import network_settings, unit_records
from railbench.provision.sources import Files
from railbench.station.keys import Wifi, check_keyed, load_keys
from railbench.station.model import Lan
from railbench_protocol import Side

_PLAIN_NOTE = f"No kit file, so this is measurer {FIRST_ID}: no key, read over USB, tuned to 50 Hz."


def measurer_records(spec: MeasurerSpec, lan: Lan, key: bytes | None, wifi: Wifi | None) -> Files:
    board = load_board(spec.board)
    constants = {
        "name": spec.name,
        "id": spec.id,
        "side": Side.A.value,
        "tuning": int(tuning_of(spec.hz, spec.smet)),
        "wiring": board.measurer_pins.model_dump(),
        "network": network_settings(board, spec.link, spec.dhcp, lan),
    }
    return unit_records(constants, key, wifi)


class MeasurerOrder:
    """What `image` and `flash` are asked for: a measurer of a kit file, or a plain one on USB."""

    def __init__(self, kit_file: Path | None, name: str | None, keys_file: Path | None) -> None:
        self._kit_file, self._keys_file = kit_file, keys_file
        self._kit = None if kit_file is None else load_kit(kit_file)
        self._spec = self._kit.measurer(name) if self._kit else None
        self.board = self._spec.board if self._spec else None
        self.link = self._spec.link if self._spec else None
        self.notes = [] if self._spec else [_PLAIN_NOTE]

    def records(self, board: BoardSpec) -> Files:
        if self._kit is None or self._spec is None:
            plain = MeasurerSpec(name="measurer", id=FIRST_ID, board=board.name, link="USB")
            return measurer_records(plain, Lan(), None, None)
        spec, keys = self._spec, load_keys(self._kit, self._keys_file)
        if keys.key_of(spec.name) is None:
            check_keyed(spec.name, spec.link, spec.dhcp, self._kit.keyless, self._kit_file)
        wifi = keys.wifi_for(spec.name, board, spec.link, "A")
        return measurer_records(spec, self._kit.lan, keys.key_of(spec.name), wifi)
