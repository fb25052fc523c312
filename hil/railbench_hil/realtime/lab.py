"""`railbench emulate-lab`: a lab's boards and rigs in real time, behind ptys and UDP."""

import gc
import json
import math
import platform
import select
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import tomli_w

from railbench.atc.settings import CHANNELS, channel_record
from railbench.boards import load_board
from railbench.files.output import Output
from railbench.provision.program import Program
from railbench.provision.sources import application_files
from railbench.station import TerminalSpec
from railbench.station.model import Lan as LanSettings
from railbench.terminal.records import terminal_records
from railbench_hil.bench.emulated import Bench
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.lans.adapters import NetworkAdapter
from railbench_hil.emulated.lans.lan import Lan
from railbench_hil.lab.emulated.atc_rig import AtcRigCircuit
from railbench_hil.lab.emulated.terminal_rig import RigCircuit
from railbench_hil.lab.labfile import AtcStand, Stand, load_lab
from railbench_hil.realtime.bridges import UdpBridge
from railbench_hil.realtime.cable import UsbCable
from railbench_hil.realtime.realtime import RealTime
from railbench_hil.realtime.serving import stop_on_signals
from railbench_hil.terminal.circuit import SETTLE_US

_STEP_S = 0.003
# Every board waits while one boots, and compiling its sources would be most of that time.
_ARCHES = {"x86_64": "x64"}
_WIFI = {"format": 1, "wifi": {side: {"ssid": "lab", "password": "emulated"} for side in "AB"}}


class EmulatedLab(Bench):
    """Its boards hold today's firmware, and have no power until their rigs give it."""

    def __init__(self, seed: int, folder: Path) -> None:
        super().__init__(seed, record=False)
        self.logic.power_off()
        self.real_time = RealTime(self)
        self.cables: list[UsbCable] = []
        self._folder = folder

    def add_stand(self, name: str, stand: Stand) -> dict[str, Any]:
        """Build it, and return its table with the places at which it now is."""
        island, table = self._scheduler.add_island(SETTLE_US), stand.model_dump(exclude_none=True)
        rig_program = Program("rig", load_board(stand.rig_board), application_files("rig"))
        boards: list[EmulatedBoard] = []
        rigs: list[EmulatedBoard] = []
        for side, places in stand.sides.items():
            for role, program, made in (
                ("console", _first_program(stand), boards),
                ("rig", rig_program, rigs),
            ):
                files = program.files(_ARCHES.get(platform.machine()))
                board = self._factory.wired_board(
                    f"{name}.{side}.{role}", program.board, files, island
                )
                made.append(board)
                self.cables.append(UsbCable(board, self._folder / f"usb{len(self.cables)}"))
                table[side][role] = str(self.cables[-1].link)
            if places.link:
                table[side]["link"] = self._expose(boards[-1], side)
        RigCircuit(island, boards, rigs, starter=stand.wiring == "starter")
        return table

    def add_atc(self, stand: AtcStand) -> dict[str, Any]:
        """As `add_stand`."""
        island, spec = self._scheduler.add_island(SETTLE_US), load_board(stand.board)
        programs = [
            Program("atc", spec, application_files("atc") | channel_record(spec, channel))
            for channel in CHANNELS
        ]
        programs.append(Program("rig", load_board(stand.rig_board), application_files("rig")))
        boards = []
        for index, program in enumerate(programs):
            files = program.files(_ARCHES.get(platform.machine()))
            boards.append(self._factory.wired_board(f"atc.{index}", program.board, files, island))
            self.cables.append(UsbCable(boards[-1], self._folder / f"usb{len(self.cables)}"))
        AtcRigCircuit(boards[:-1], boards[-1])
        *consoles, rig = (str(cable.link) for cable in self.cables[-len(boards) :])
        return stand.model_dump() | {"consoles": consoles, "rig": rig}

    def step(self) -> None:
        select.select([cable for cable in self.cables if cable.is_open], [], [], _STEP_S)
        self.real_time.step(wait_s=0)
        for cable in self.cables:
            cable.serve()

    def close(self) -> None:
        self.real_time.close()
        while self.cables:
            self.cables.pop().close()
        super().close()

    def _expose(self, board: EmulatedBoard, side: str) -> str:
        """Each has a LAN to itself, as its constants will give them all the loopback address."""
        lan = Lan(side, self._scheduler, board.name, record=False)
        NetworkAdapter(board, lan)
        return self.real_time.add(UdpBridge(lan, None, ("127.0.0.1", 0)))


def _first_program(stand: Stand) -> Program:
    settings = {"name": "new", "id": 1000, "kind": "colour-light", "A": "console"}
    spec = TerminalSpec.model_validate(settings | {"board": stand.board, "wiring": stand.wiring})
    records = terminal_records(spec, "A", logic_id=1, lan=LanSettings(), key=None, wifi=None)
    return Program("terminal", load_board(stand.board), application_files("terminal") | records)


def emulate_lab(path: Path, links: Output, seed: int, seconds: float | None, as_json: bool) -> None:
    lab = load_lab(path)
    stop = stop_on_signals()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="railbench-lab-")))
        emulated = stack.enter_context(EmulatedLab(seed, folder))
        stands = {name: emulated.add_stand(name, stand) for name, stand in lab.stands.items()}
        tables: dict[str, Any] = {"stands": stands} if stands else {}
        if lab.atc:
            tables["atc"] = emulated.add_atc(lab.atc)
        (folder / "keys.toml").write_text(tomli_w.dumps(_WIFI), encoding="utf-8")
        emulated.run(ms=500)
        emulated.step()
        content = {"format": 1, "keys": str(folder / "keys.toml"), **tables}
        links.write(tomli_w.dumps(content | {"max_stall_ms": lab.max_stall_ms}))
        stack.callback(links.remove)
        user = "pytest" if stands else "railbench atc replay TRACE.csv"
        told = f"The lab is emulated. Run `{user} --bench {links.path}` beside it. Ctrl-C stops it."
        print(
            json.dumps({"lab": str(links.path), "stands": stands} | tables) if as_json else told,
            flush=True,
        )
        gc.freeze()  # or a full collection would stall every board
        end_s = math.inf if seconds is None else time.monotonic() + seconds
        while not stop.is_set() and time.monotonic() < end_s:
            emulated.step()
