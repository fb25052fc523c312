"""A `Bench` on a lab's boards, in wall time. The LANs and the logic unit are the emulated one's."""

import gc
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, cast

from railbench.boards import load_board
from railbench.errors import InputError
from railbench.provision.constants import terminal_records
from railbench.provision.program import Program
from railbench.provision.sources import application_files, folder_files
from railbench.station import TerminalSpec
from railbench.station.model import Lan as LanSettings
from railbench.station.urls import udp_address
from railbench.userfiles import fold
from railbench_hil.bench import Bench, Folder
from railbench_hil.boards.board import Board
from railbench_hil.errors import Unavailable
from railbench_hil.lab.board import LabBoard
from railbench_hil.lab.choice import Need, choose_stand
from railbench_hil.lab.circuit import LabCircuit, LabSide
from railbench_hil.lab.clock import WallScheduler
from railbench_hil.lab.fixture import Fixture
from railbench_hil.lab.labfile import Lab, load_lab
from railbench_hil.lab.loads import Loads
from railbench_hil.lab.locks import locked
from railbench_hil.lab.network import UdpBoards
from railbench_hil.lab.plant import LabPlant
from railbench_hil.lab.ports import Console
from railbench_hil.lab.programs import provide
from railbench_hil.network.adapters import SerialAdapter
from railbench_hil.plant.circuit import TerminalCircuit
from railbench_hil.sides import TerminalSide
from railbench_hil.terminals import GeneralIo, Point, Signal, Terminal
from railbench_hil.workshop import TERMINAL_PORT

_OFF_S = 0.05


class LabBench(Bench):
    """docs/lab.md tells what it gives. Bench time starts when its first board is switched on."""

    def __init__(
        self, lab: Lab | str | os.PathLike[str], seed: int = 0, *, flash: bool = False
    ) -> None:
        self._lab = lab if isinstance(lab, Lab) else load_lab(lab)
        self._wifi = self._lab.read_keys().wifi
        self._may_flash = flash
        self._taken: set[str] = set()
        self._circuits: dict[str, LabCircuit] = {}
        self._closed = False
        self._to_close = ExitStack()
        self._to_close.enter_context(locked(self._lab.places))
        # A full collection of what pytest has loaded takes long enough to be a stall.
        gc.freeze()
        self._to_close.callback(gc.unfreeze)
        self._udp = UdpBoards(self._lab.links)
        self._to_close.callback(self._udp.close)
        self.clock: WallScheduler = WallScheduler(
            lambda wait_s: self._udp.listen(wait_s, self.clock.read_us), self._lab.max_stall_ms
        )
        self._plant = LabPlant(self.clock)
        self._assemble(seed, "lab", self.clock, record=True)

    def close(self) -> None:
        """Switch every board off, and let the next run have the lab."""
        self._closed = True
        self.clock.stop()
        self._to_close.close()

    @property
    def now_us(self) -> int:
        return self._plant.island.now_us if self._closed else self._plant.now_us

    @property
    def boards(self) -> list[Board]:
        return cast(list[Board], list(self._plant.boards))

    def board(
        self, model: str, firmware: Folder, *, name: str | None = None, lan: str = "A", **clock: Any
    ) -> Board:
        """Side A of a stand, with only its console and its probed pins."""
        _refuse_clock(clock)
        program = Program("user", load_board(model), folder_files(Path(firmware)))
        stand = choose_stand(self._lab, Need(model), self._taken)
        (fixture,) = self._prepare(stand, {"A": program})
        board = self._board(name or stand, fixture)
        self._switch_on([fixture], [board])
        return cast(Board, board)

    def terminal(self, kind: str, **options: Any) -> Any:
        """Board and link are those of the first stand that fits, unless the test names them."""
        wiring = fold(options.get("wiring", "full"))
        sides = "AB" if options.get("doubled", wiring != "starter") else "A"
        loads = fold(kind) in ("point", "io")
        need = Need(options.get("board"), wiring, sides, options.get("link") == "udp", loads)
        stand = self._lab.stands[choose_stand(self._lab, need, self._taken)]
        link = "udp" if all(stand.sides[side].link for side in sides) else "serial"
        return super().terminal(kind, **{"board": stand.board, "link": link} | options)

    def feed_waveform(
        self, terminal: Terminal, channel: int, levels_mv: Sequence[float], step_ms: int
    ) -> None:
        """Step a sense line through these levels, round and round. Only a lab has this."""
        self._circuits[terminal.name].feed_waveform(channel, levels_mv, step_ms)

    def _pass_time(self, duration_us: int) -> None:
        self.clock.start()
        self._plant.run_until(self.now_us + duration_us)

    def _add(
        self, spec: TerminalSpec, key: bytes | None, firmware: Folder | None = None, **clock: Any
    ) -> Terminal:
        _refuse_clock(clock)
        udp = any(map(udp_address, spec.links.values()))
        need = Need(spec.board, spec.wiring, "".join(spec.links), udp, not spec.is_signal)
        stand = choose_stand(self._lab, need, self._taken)
        places = self._lab.stands[stand].sides
        links = {side: (udp and places[side].link) or places[side].console for side in spec.links}
        wired = spec.model_copy(update=links)
        programs = {side: self._program(wired, side, key, firmware) for side in links}
        fixtures = self._prepare(stand, programs)
        boards = [self._board(f"{spec.name}.{each.name[-1]}", each) for each in fixtures]
        self._plant.loads.append(Loads(fixtures[0]))
        circuit = self._circuits[spec.name] = LabCircuit(
            spec, list(map(LabSide, boards, fixtures)), self._plant.loads[-1], self._plant.island
        )
        # It has all that the handles use of an emulated circuit, or else raises Unavailable.
        as_emulated, sides = cast(TerminalCircuit, circuit), []
        ask_status = partial(self._status, terminal_id=spec.id, key=key)
        for (side, link), board in zip(links.items(), boards, strict=True):
            lan, endpoint = self.lan(side), (self.lan(side).lease(), TERMINAL_PORT)
            if udp:
                self._udp.attach(link, lan, endpoint, self.clock, board.hear)
            else:
                SerialAdapter(cast(Board, board), lan, self.clock, endpoint)
            sides.append(TerminalSide(side, spec, as_emulated, endpoint, ask_status))
        urls = {side.name: "udp://{}:{}".format(*side.endpoint) for side in sides}
        self.clock.barriers.call_at(0, self.logic.add, spec.model_copy(update=urls), key)
        handle = Signal if spec.is_signal else Point if spec.kind == "point" else GeneralIo
        self.terminals[spec.name] = handle(spec, key, as_emulated, sides)
        self._switch_on(fixtures, boards)
        return self.terminals[spec.name]

    def _program(
        self, spec: TerminalSpec, side: str, key: bytes | None, firmware: Folder | None
    ) -> Program:
        board, lan = load_board(spec.board), cast(Any, side)
        wireless = board.network and board.network.driver == "wlan" and udp_address(spec.A)
        wifi = self._wifi.get(lan) if wireless else None
        if wireless and wifi is None:
            raise InputError(
                f"a {board.name} needs Wi-Fi credentials. Name a file with a [wifi.{side}] table "
                "as 'keys' in the lab file."
            )
        settings = self._lab.lans.get(lan, LanSettings())
        records = terminal_records(
            spec, side, logic_id=self.logic.id, lan=settings, key=key, wifi=wifi
        )
        if firmware:
            return Program("user", board, folder_files(Path(firmware)) | records)
        return Program("terminal", board, application_files("terminal") | records)

    def _prepare(self, name: str, programs: dict[str, Program]) -> list[Fixture]:
        """The sides that get a program, holding it. The whole stand is left switched off."""
        self._check_usable()
        self._taken.add(name)
        stand = self._lab.stands[name]

        def prepare(side: str) -> Fixture:
            fixture = Fixture(name, stand, side, self.clock, self._may_flash)
            self._to_close.callback(fixture.close)
            if side in programs:
                time.sleep(_OFF_S)
                with fixture.powered():
                    provide(fixture.name, fixture.side.console, programs[side], self._may_flash)
                time.sleep(_OFF_S)
            return fixture

        return self._meanwhile(prepare, list(stand.sides))[: len(programs)]

    def _meanwhile(self, work: Callable[[str], Fixture], sides: list[str]) -> list[Fixture]:
        """Work on the sides at once, while the test's other terminals run on."""
        with ThreadPoolExecutor() as pool:
            jobs = [pool.submit(work, side) for side in sides]
            while wait(jobs, timeout=0.01).not_done:
                self._plant.run_until(self.clock.read_us())
        return [job.result() for job in jobs]

    def _board(self, name: str, fixture: Fixture) -> LabBoard:
        # A side that has waited long for its partner has lost its session.
        fixture.rig.open()
        console = Console(fixture.side.console, self.clock.read_us)
        self._to_close.callback(console.close)
        return LabBoard(name, load_board(fixture.stand.board), fixture, console)

    def _switch_on(self, fixtures: list[Fixture], boards: list[LabBoard]) -> None:
        for fixture in fixtures:
            self._plant.add(fixture)
        self._plant.boards += boards
        self.clock.start()
        for board in boards:
            board.power_on()

    def _is_open(self) -> bool:
        return not self._closed


def _refuse_clock(options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise Unavailable(f"a lab cannot set {name}: that needs an emulated board")
