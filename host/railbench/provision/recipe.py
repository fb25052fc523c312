"""From what a user names (an application, a station, a terminal, a side) to a program."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Address
from pathlib import Path

from railbench.atc.settings import WHEEL_NOTE, channel_record, checked_channel
from railbench.boards import BoardSpec, load_board
from railbench.errors import InputError
from railbench.files.reading import choose, fold
from railbench.measurer.records import MeasurerOrder
from railbench.provision.constants import terminal_records
from railbench.provision.new_board import NewBoardOrder
from railbench.provision.program import Program
from railbench.provision.sources import Files, application_files, application_names, folder_files
from railbench.station import Station, TerminalSpec, load_keys, load_station
from railbench.station.keys import Wifi, check_keyed
from railbench.station.model import Lan
from railbench.station.urls import udp_address

# examples/starter.toml describes the same terminal, and a test keeps the two alike.
_STARTER = {"id": 101, "kind": "colour-light", "wiring": "starter", "A": "hwgrep://2E8A:0005"}

# Applications whose constants come from a file of their own, which --station then names.
_ORDERS = {"measurer": MeasurerOrder}


@dataclass(frozen=True)
class Recipe:
    """The options that `railbench image` and `railbench flash` share."""

    app: str
    board: str | None = None
    station: Path | None = None
    terminal: str | None = None
    side: str | None = None
    keys: Path | None = None
    channel: int | None = None

    def __post_init__(self) -> None:
        for option in ("terminal", "side", "keys"):
            if self.station is None and getattr(self, option) is not None:
                raise InputError(f"--{option} belongs to a station. Add --station FILE.")
        if fold(self.app) == "atc":
            checked_channel(self.channel)
            if self.station is not None:
                raise InputError("the ATC belongs to no station. Leave --station out.")
        elif self.channel is not None:
            raise InputError("--channel belongs to the atc application. Leave it out.")
        if fold(self.app) == "rig" and self.station is not None:
            raise InputError("a rig has no constants. Leave --station out.")
        _ = self._application, self.named_board  # bad input shows before a board is touched

    @cached_property
    def named_board(self) -> BoardSpec | None:
        """The kind of board, if the options or the station file say."""
        named = None if self.board is None else load_board(self.board)
        if self._order and self._order.board:
            if named is not None and named.name != self._order.board:
                raise InputError(
                    f"{self.station}: the board is {self._order.board}, not {named.name}. "
                    "Change it there, or leave --board out."
                )
            return load_board(self._order.board)
        if self._place is None:
            return named
        spec = self._place[1]
        if named is not None and named.name != spec.board:
            raise InputError(
                f"{self.station}: terminals.{spec.name}.board is {spec.board}, not {named.name}. "
                "Change it there, or leave --board out."
            )
        return load_board(spec.board)

    @property
    def serial_link(self) -> str | None:
        """The port at which the station file expects this board."""
        link = self._place and self._place[1].links[self._place[2]]
        link = self._order.link if self._order else link
        return link if link and udp_address(link) is None else None

    def includes(self, path: Path) -> bool:
        """Whether a file at this path is inside the user's folder."""
        is_folder = fold(self.app) not in application_names()
        return is_folder and path.resolve().is_relative_to(Path(self.app).resolve())

    def program(self, board: BoardSpec) -> Program:
        name, files = self._application
        if self._place is not None:
            station, spec, side = self._place
            secrets = load_keys(station, self.keys)
            if secrets.key_of(spec.name) is None:
                check_keyed(spec.name, spec.links[side], spec.dhcp, station.keyless, self.station)
            wifi = secrets.wifi_for(spec.name, load_board(spec.board), spec.links[side], side)
            files = files | side_records(station, spec, side, secrets.key_of(spec.name), wifi)
        elif self._order:
            files = files | self._order.records(board)
        elif name == "atc":
            files = files | channel_record(board, self.channel)
        elif name == "rig":
            _ = board.rig_pins  # refuses a board that cannot be one
        elif self._is_starter:
            terminals = {"signal": _STARTER | {"board": board.name}}
            station = Station.model_validate({"format": 1, "terminals": terminals})
            files = files | side_records(station, station.terminal("signal"), "A", None, None)
        return Program(name, board, files)

    def notes(self, board: BoardSpec) -> list[str]:
        """What the user may not expect of this program."""
        if self.channel is not None:
            return [WHEEL_NOTE]
        if self._is_starter:
            pins = zip(("R", "Y", "Y2", "G"), board.terminal.drive, strict=True)
            return [
                "No --station, so this is the starter signal of examples/starter.toml: no key, "
                f"driven over USB, LEDs {', '.join(f'{lamp} on GPIO {n}' for lamp, n in pins)}."
            ]
        if self._place is not None:
            return list(self._network_notes(*self._place[1:]))
        return self._order.notes if self._order else []

    def _network_notes(self, spec: TerminalSpec, side: str) -> Iterator[str]:
        address = udp_address(spec.links[side])
        if address and not spec.dhcp and IPv4Address(address[0]).is_loopback:
            yield f"{address[0]} is a loopback address: nothing can reach a board at it."

    @property
    def _is_starter(self) -> bool:
        return self.station is None and fold(self.app) == "terminal"

    @cached_property
    def _application(self) -> tuple[str, Files]:
        if (name := fold(self.app)) in application_names():
            return name, application_files(name)
        if not Path(self.app).is_dir():
            raise InputError(
                f"{self.app}: neither an application ({', '.join(application_names())}) nor a "
                "folder. Name one of those, or the folder that holds your main.py."
            )
        return "user", folder_files(Path(self.app))

    @cached_property
    def _order(self) -> MeasurerOrder | NewBoardOrder | None:
        if fold(self.app) == "loader":
            return NewBoardOrder(self.station, self.terminal, self.side, self.keys)
        order = _ORDERS.get(fold(self.app))
        if order and self.side is not None:
            raise InputError(f"a {fold(self.app)} has no sides. Leave --side out.")
        return order(self.station, self.terminal, self.keys) if order else None

    @cached_property
    def _place(self) -> tuple[Station, TerminalSpec, str] | None:
        if self.station is None or self._order:
            return None
        station = load_station(self.station)
        spec = station.terminals[self._one_of(list(station.terminals), self.terminal, "terminal")]
        return station, spec, self._one_of(list(spec.links), self.side, "side")

    def _one_of(self, known: list[str], named: str | None, what: str) -> str:
        if named is None and len(known) > 1:
            some = ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")
            raise InputError(f"{self.station}: which {what}? Add --{what} with one of: {some}.")
        try:
            return choose(known[0] if named is None else named, known, what)
        except InputError as error:
            raise InputError(f"{self.station}: {error}") from None


def side_records(
    station: Station, spec: TerminalSpec, side: str, key: bytes | None, wifi: Wifi | None
) -> Files:
    lan = station.lans.get("A" if side == "A" else "B", Lan())
    return terminal_records(spec, side, logic_id=station.logic.id, lan=lan, key=key, wifi=wifi)
