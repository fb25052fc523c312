"""Builds boards and terminals, and wires them into a bench's time and LANs."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any, Self

from railbench.boards import BoardSpec, load_board
from railbench.files.reading import choose
from railbench.provision.constants import terminal_records
from railbench.provision.new_board import new_board_records
from railbench.provision.program import Program
from railbench.provision.sources import Files, application_files
from railbench.station import TerminalSpec
from railbench.station.keys import Wifi
from railbench.station.model import Lan as LanSettings
from railbench.station.urls import udp_address
from railbench_hil.core.errors import BenchError
from railbench_hil.core.scheduler import Island, Scheduler
from railbench_hil.emulated.boards.board import Board
from railbench_hil.emulated.boards.driver import Driver, Identity
from railbench_hil.emulated.boards.process import Processes
from railbench_hil.emulated.lans.adapters import NetworkAdapter, SerialAdapter
from railbench_hil.emulated.lans.dhcp import NO_ADDRESS
from railbench_hil.emulated.lans.lan import LATENCY_US, Endpoint, Lan
from railbench_hil.emulated.tiers import Tier
from railbench_hil.parts.equipment import Equipment
from railbench_hil.parts.lamps import Lamps
from railbench_hil.parts.machines import PointMachines
from railbench_hil.parts.relays import Relays
from railbench_hil.terminal.circuit import SETTLE_US, TerminalCircuit
from railbench_hil.terminal.handles import GeneralIo, Point, Signal, Terminal
from railbench_hil.terminal.sides import TerminalSide
from railbench_protocol import Status

TERMINAL_PORT = 47100
# So that every test crosses the wrap of the tick counters.
TICKS_WRAP_AFTER_MS = 2500

_DRIFT_PPM = 50
_MOST_DRIFT_PPM = 500_000
_TERMINAL_BOOT_US = (100_000, 110_000)
_BOARD_BOOT_US = (100, 500)
LAN_SETTINGS = LanSettings.model_validate({"netmask": "255.255.0.0"})
WIFI = Wifi.model_validate({"ssid": "bench", "password": "bench"})
_STAND_IN_LINKS = {"udp": "udp://127.0.0.1:1", "serial": "console"}


@dataclass(frozen=True)
class Clock:
    """What a test asks of a board's crystal and tick counters. None leaves it to the bench."""

    drift_ppm: int | None = None
    ticks_wrap_after_ms: int | None = None

    def __post_init__(self) -> None:
        drift = self.drift_ppm
        if drift is not None and not (isinstance(drift, int) and abs(drift) <= _MOST_DRIFT_PPM):
            raise BenchError(f"drift_ppm is a whole number within ±{_MOST_DRIFT_PPM}, not {drift}")

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> Self:
        return cls(options.pop("drift_ppm", None), options.pop("ticks_wrap_after_ms", None))


class BoardFactory:
    def __init__(
        self,
        scheduler: Scheduler,
        lans: dict[str, Lan],
        tier: Tier,
        folder: Path,
        seed: str,
        record: bool,
    ) -> None:
        self.boards: list[Board] = []
        self.processes = Processes()
        self._scheduler = scheduler
        self._lans = lans
        self._tier = tier
        self._folder = folder
        self._seed = seed
        self._record = record
        self._loose_boards: Island | None = None

    def loose_board(
        self, name: str, spec: BoardSpec, files: Files, lan: Lan, clock: Clock
    ) -> Board:
        """A board with no plant. All of these share an island, so they can talk to each other."""
        self._loose_boards = self._loose_boards or self._scheduler.add_island(LATENCY_US)
        board = self._board(
            name, spec, files, self._loose_boards, lan.lease(), _BOARD_BOOT_US, clock
        )
        NetworkAdapter(board, lan)
        return board

    def wired_board(self, name: str, spec: BoardSpec, files: Files, island: Island) -> Board:
        """A board on no LAN, for a plant that the caller builds."""
        return self._board(name, spec, files, island, NO_ADDRESS, _TERMINAL_BOOT_US, Clock())

    def linked_board(
        self,
        name: str,
        spec: BoardSpec,
        files_at: Callable[[str], Files],
        link: str,
        island: Island,
        clock: Clock,
    ) -> tuple[Board, Endpoint]:
        """A board at an address on LAN A, by UDP or by its console as `link` says.

        `files_at` is given the link to put in its constants. The caller builds its plant.
        """
        lan, serial = self._lans["A"], udp_address(link) is None
        endpoint = (lan.lease(), TERMINAL_PORT)
        files = files_at(link if serial else "udp://{}:{}".format(*endpoint))
        board = self._board(name, spec, files, island, endpoint[0], _TERMINAL_BOOT_US, clock)
        if serial:
            SerialAdapter(board, lan, island.barriers, endpoint)
        else:
            NetworkAdapter(board, lan)
        return board, endpoint

    def placed(self, spec: TerminalSpec) -> TerminalSpec:
        """The terminal as the bench's logic unit reaches it: each side at an address on its LAN."""
        links = {side: f"udp://{self._lans[side].lease()}:{TERMINAL_PORT}" for side in spec.links}
        return spec.model_copy(update=links)

    def terminal(
        self,
        spec: TerminalSpec,
        placed: TerminalSpec,
        own_program: Files | None,
        clock: Clock,
        *,
        logic_id: int,
        key: bytes | None,
        ask_status: Callable[[TerminalSide], Status],
        enrolment_key: bytes | None,
        loader: bool,
    ) -> Terminal:
        """With `loader` the program is laid out as `flash` does, and else left as it is.

        With an `enrolment_key` the boards are new, and hold only that and the loader.
        """
        program = own_program or application_files("terminal")
        island = self._scheduler.add_island(SETTLE_US)
        boards: list[Board] = []
        endpoints: dict[str, Endpoint] = {}
        for side, url in placed.links.items():
            endpoint = endpoints[side] = udp_address(url) or ("", 0)
            serial = udp_address(spec.links[side]) is None
            files = program | terminal_records(
                spec if serial else placed,
                side,
                logic_id=logic_id,
                lan=LAN_SETTINGS,
                key=key,
                wifi=WIFI,
            )
            name, model, address = f"{spec.name}.{side}", load_board(spec.board), endpoint[0]
            if enrolment_key:
                files = application_files("loader") | new_board_records(model, enrolment_key, WIFI)
                address = NO_ADDRESS
            elif loader:
                files = Program("terminal", model, files).files(self._tier.arch_of(model))
            board = self._board(name, model, files, island, address, _TERMINAL_BOOT_US, clock)
            if enrolment_key and not serial:
                self._lans[side].dhcp.expect(board.driver, endpoint[0])
            if serial:
                SerialAdapter(board, self._lans[side], island.barriers, endpoint)
            else:
                NetworkAdapter(board, self._lans[side])
            boards.append(board)
        handle, equipment = _equipment(spec, island)
        circuit = TerminalCircuit(boards, equipment, spec.wiring == "starter", spec.kind == "point")
        sides = [
            TerminalSide(side, spec, circuit, at, ask_status) for side, at in endpoints.items()
        ]
        return handle(spec, key, circuit, sides)

    def _board(
        self,
        name: str,
        spec: BoardSpec,
        files: Files,
        island: Island,
        address: str,
        boot_us: tuple[int, int],
        clock: Clock,
    ) -> Board:
        random = Random(f"{self._seed}/{name}")
        drift_ppm, ticks_wrap_after_ms = clock.drift_ppm, clock.ticks_wrap_after_ms
        own_drift_ppm = random.randint(-_DRIFT_PPM, _DRIFT_PPM)
        wrap_after_ms = TICKS_WRAP_AFTER_MS if ticks_wrap_after_ms is None else ticks_wrap_after_ms
        identity = Identity(
            name=name,
            boot_delay_us=random.randint(*boot_us),
            drift_ppm=own_drift_ppm if drift_ppm is None else drift_ppm,
            ticks_at_boot_ms=-wrap_after_ms % 2**30,
            unique_id=random.randbytes(6 if spec.port == "esp32" else 8).hex(),
            lease=address,
            keeps_outputs=spec.port == "esp32",
        )
        folder = self._folder / str(len(self.boards))
        folder.mkdir(exist_ok=True)
        driver = Driver(
            identity,
            self._tier.make_chip(spec, files, folder),
            island=island,
            processes=self.processes,
            random=random,
            folder=folder,
            record=self._record,
        )
        self.boards.append(Board(spec, driver, self._record))
        driver.power_on()
        return self.boards[-1]


def _equipment(spec: TerminalSpec, island: Island) -> tuple[type[Terminal], Equipment]:
    if spec.is_signal:
        return Signal, Lamps(island, spec.lamps)
    if spec.kind == "point":
        return Point, PointMachines(island, spec.machines)
    return GeneralIo, Relays(island, spec.outputs, spec.inputs)


def stand_in_link(board: str, kind: str | None) -> str:
    """A link that says only whether it is "udp" or "serial": the workshop gives the address."""
    usual = "udp" if load_board(board).network else "serial"
    return _STAND_IN_LINKS[choose(usual if kind is None else kind, _STAND_IN_LINKS, "link")]
