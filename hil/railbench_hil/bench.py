"""The bench: boards, plant, LANs and a logic unit, in one time that only `run` moves."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Any, Literal, Self, overload

from railbench.boards import load_board
from railbench.provision.sources import application_files, folder_files
from railbench.station import Station, TerminalSpec, load_keys, load_station
from railbench.userfiles import choose, validated
from railbench_hil.boards.affinity import sharing_a_core
from railbench_hil.boards.board import Board
from railbench_hil.boards.process import Processes
from railbench_hil.errors import BenchError, Unavailable
from railbench_hil.logic import BenchLogic
from railbench_hil.network.lan import Lan
from railbench_hil.observers import on_new_bench, on_run
from railbench_hil.scheduler import Scheduler
from railbench_hil.sides import TerminalSide
from railbench_hil.terminals import GeneralIo, Point, Signal, Terminal
from railbench_hil.tiers import TIERS, load_tier
from railbench_hil.workshop import Workshop, check_drift
from railbench_protocol import Address, Frame, FrameError, Status, StatusRequest, decode, encode
from railbench_protocol.messages import KEY_BYTES

if TYPE_CHECKING:
    from railbench_hil.analyser import BenchAnalyser
    from railbench_hil.atc.scene import Scene
    from railbench_hil.atc.unit import AtcUnit
    from railbench_hil.maintenance import BenchMaintainer
    from railbench_hil.measurer import Measurer
    from railbench_hil.plant.track import TrackCircuit

Folder = str | os.PathLike[str]

_FIRST_ID = 101
_STATUS_WAIT_MS = 1000
_STATUS_PORT = 47099
# With more, the second core is worth what it costs to wake.
_MOST_ISLANDS_ON_ONE_CORE = 3


class Bench:
    """docs/bench.md is the reference. Use it in a `with`, or through the `bench` fixture."""

    def __init__(self, seed: int = 0, *, tier: str = "virtual", record: bool = True) -> None:
        """Without `record`, old edges, prints and datagrams are not kept: for very long runs."""
        self._tier = load_tier(tier)
        self._assemble(seed, self._tier.name, Scheduler(), record)
        folder = Path(tempfile.mkdtemp(prefix="railbench-"))
        self._workshop = Workshop(
            self._scheduler, self._lans, self._tier.make_chip, folder, f"{seed}/board", record
        )
        self._clean_up = weakref.finalize(self, _clean_up, self._workshop.processes, folder)

    def _assemble(self, seed: int, tier: str, scheduler: Scheduler, record: bool) -> None:
        """All that a lab's bench has too."""
        self.seed = seed
        self.tier = tier
        self.terminals: dict[str, Terminal] = {}
        self.measurers: dict[str, Measurer] = {}
        self.atcs: list[AtcUnit] = []
        self._analysers: list[BenchAnalyser] = []
        self._scheduler = scheduler
        self._lans = {name: Lan(name, scheduler, f"{seed}/lan", record) for name in "AB"}
        self.logic = BenchLogic(scheduler, self._lans, f"{seed}/logic")
        self._failure: BaseException | None = None
        self._nonces = count()
        for observer in on_new_bench:
            observer(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End every board's process. Consoles, edges and captures can still be read."""
        for analyser in self._analysers:
            analyser.kill()
        if self._clean_up.alive:
            for board in self.boards:
                board.driver.edges.keep_open()
            self._clean_up()

    def save(self, folder: Folder) -> None:
        """Write the seed, each board's console, capture.pcap and pins.vcd."""
        from railbench_hil.evidence import save_evidence

        save_evidence(self, Path(folder))

    @property
    def now_ms(self) -> int:
        return self.now_us // 1000

    @property
    def now_us(self) -> int:
        return self._scheduler.now_us

    @property
    def boards(self) -> list[Board]:
        return list(self._workshop.boards)

    def lan(self, name: str) -> Lan:
        """LAN "A" or "B". Side A of each terminal is on the first, and the logic unit on both."""
        return self._lans[choose(name, self._lans, "LAN")]

    def run(self, ms: float) -> None:
        """Let this much bench time pass."""
        if not 0 <= ms < float("inf"):
            raise BenchError(f"cannot run for {ms} ms")
        self._check_usable()
        for observer in on_run:
            observer(self)
        try:
            self._pass_time(round(ms * 1000))
        except BaseException as error:
            # Boards are left in the middle of their turns.
            self._failure = error
            raise

    def run_until(self, condition: Callable[[], object], *, within_ms: float) -> int:
        """Run until the condition holds, and return how many milliseconds that took."""
        started_ms = self.now_ms
        while not condition():
            if self.now_ms - started_ms >= within_ms:
                raise AssertionError(f"the condition did not hold within {within_ms} ms")
            self.run(ms=min(5, within_ms - (self.now_ms - started_ms)))
        return self.now_ms - started_ms

    def board(
        self,
        model: str,
        firmware: Folder,
        *,
        name: str | None = None,
        lan: str = "A",
        drift_ppm: int | None = None,
        ticks_wrap_after_ms: int | None = None,
    ) -> Board:
        """A powered board with a folder's files in its flash, and nothing wired to it."""
        self._check_usable()
        spec, taken = load_board(model), {board.name for board in self.boards}
        if name in taken:
            raise BenchError(f"the bench has a board named {name} already")
        return self._workshop.loose_board(
            name or _free_name(spec.name, taken),
            spec,
            folder_files(Path(firmware)),
            self.lan(lan),
            drift_ppm=drift_ppm,
            ticks_wrap_after_ms=ticks_wrap_after_ms,
        )

    @overload
    def terminal(
        self, kind: Literal["colour-light", "position-light"], **options: Any
    ) -> Signal: ...
    @overload
    def terminal(self, kind: Literal["point"], **options: Any) -> Point: ...
    @overload
    def terminal(self, kind: Literal["io"], **options: Any) -> GeneralIo: ...
    @overload
    def terminal(self, kind: str, **options: Any) -> Terminal: ...

    def terminal(self, kind: str, **options: Any) -> Terminal:
        """A powered terminal in its circuit, under the logic unit's control.

        Options: `doubled`, `keyed`, `link` ("udp" or "serial"), `firmware` (a folder), `enrolled`,
        `drift_ppm`, `ticks_wrap_after_ms`, and any setting of a station file's terminal.
        """
        doubled = options.pop("doubled", options.get("wiring") != "starter")
        keyed = options.pop("keyed", True)
        board_options = {
            name: options.pop(name, None)
            for name in ("firmware", "enrolled", "drift_ppm", "ticks_wrap_after_ms")
        }
        if "board" not in options:
            options["board"] = board = self._tier.terminal_board
            if options.get("link") == "udp" and not load_board(board).network:
                raise Unavailable(f"the {self.tier} tier has no UDP: it emulates a plain {board}")
        networked = load_board(options["board"]).network
        link = choose(options.pop("link", "udp" if networked else "serial"), _LINKS, "link")
        ids = {terminal.spec.id for terminal in self.terminals.values()} | {self.logic.id}
        settings = {
            "name": _free_name(kind, set(self.terminals)),
            "id": next(each for each in count(_FIRST_ID) if each not in ids),
            "kind": kind,
            **dict.fromkeys("AB" if doubled else "A", _LINKS[link]),
            **options,
        }
        spec = validated(TerminalSpec, settings, "bench.terminal")
        key = Random(f"{self.seed}/key/{spec.name}").randbytes(KEY_BYTES) if keyed else None
        return self._add(spec, key, **board_options)

    def measurer(self, **options: Any) -> "Measurer":
        """A powered track circuit measurer with its front end, and nothing at its probes.

        Options: `keyed`, `key`, `link` ("udp" or "serial"), `parts`, `firmware` (a folder),
        `drift_ppm`, `ticks_wrap_after_ms`, and any setting of a kit file's measurer.
        """
        from railbench_hil.measurer.assembly import assemble

        self._check_usable()
        if self.tier not in TIERS:
            raise Unavailable("a lab's rig cannot play waveforms to a measurer")
        options.setdefault("board", self._tier.terminal_board)
        measurer = assemble(self, self._scheduler, self._workshop, options)
        self.measurers[measurer.name] = measurer
        return measurer

    def atc(
        self,
        scene: "Scene | None" = None,
        *,
        board: str = "pico",
        wheel_mm: int = 910,
        settings_mm: Mapping[int, int] | None = None,
        firmware: Folder | None = None,
    ) -> "AtcUnit":
        """The ATC's three boards, powered. `settings_mm` gives channels a wrong wheel setting."""
        from railbench_hil.atc.unit import build_unit

        self._check_usable()
        if self.tier not in TIERS:
            raise Unavailable("only `railbench atc run` and `replay` can use a lab's ATC")
        program = folder_files(Path(firmware)) if firmware else application_files("atc")
        spec, wrong = load_board(board), settings_mm or {}
        unit = build_unit(
            self._workshop, self._scheduler, spec, program, scene, wheel_mm, wrong, self.seed
        )
        self.atcs.append(unit)
        return unit

    def track_circuit(self, circuit_type: int = 5, **options: Any) -> "TrackCircuit":
        """A healthy track circuit with measurers P1 to P4 on it. docs/track.md has the options."""
        from railbench_hil.plant.track import assemble

        return assemble(self.measurer, self._scheduler, circuit_type, options)

    def analyser(self, track: "TrackCircuit", session: Folder) -> "BenchAnalyser":
        """A running analyser on LAN A, which gathers that circuit into a session's file."""
        from railbench_hil.analyser import BenchAnalyser

        seed = f"{self.seed}/analyser/{len(self._analysers)}"
        analyser = BenchAnalyser(Path(session), track, self.lan("A"), self._scheduler, seed)
        self._analysers.append(analyser)
        return analyser

    @property
    def enrolment_key(self) -> bytes:
        """What the boards of `terminal(..., enrolled=False)` hold."""
        return Random(f"{self.seed}/enrolment").randbytes(KEY_BYTES)

    def maintainer(self) -> "BenchMaintainer":
        """One more maintainer, for the terminals that the bench has now. Its jobs run the bench."""
        from railbench_hil.maintenance import BenchMaintainer

        if self.tier not in TIERS:
            raise Unavailable("a lab's boards are maintained with `railbench terminal`")
        return BenchMaintainer(self)

    def station(self, station: Folder | Station, *, keys: Folder | None = None) -> dict[str, Any]:
        """Every terminal of a station file, by name. The bench gives them addresses of its own."""
        if not isinstance(station, Station):
            station = load_station(station)
        secrets = load_keys(station, None if keys is None else Path(keys))
        if station.logic.id != self.logic.id:
            if self.terminals:
                raise BenchError("the station's logic unit has another ID. Add the station first.")
            self.logic.renumber(station.logic.id)
        return {
            name: self._add(spec, secrets.key_of(name)) for name, spec in station.terminals.items()
        }

    def _pass_time(self, duration_us: int) -> None:
        share = len(self._scheduler.islands) <= _MOST_ISLANDS_ON_ONE_CORE
        with sharing_a_core(self._workshop.processes.running, share):
            self._scheduler.run_until(self.now_us + duration_us)

    def _add(
        self,
        spec: TerminalSpec,
        key: bytes | None,
        firmware: Folder | None = None,
        enrolled: bool | None = None,
        **clock: int | None,
    ) -> Terminal:
        self._check_usable()
        check_drift(clock.get("drift_ppm"))
        program = folder_files(Path(firmware)) if firmware else application_files("terminal")
        placed = self._workshop.placed(spec)
        self.logic.add(placed, key)
        terminal = self.terminals[spec.name] = self._workshop.terminal(
            spec,
            placed,
            program,
            logic_id=self.logic.id,
            key=key,
            ask_status=lambda side: self._status(side, spec.id, key),
            banked=firmware is None,
            compiled=self.tier != "virtual",
            enrolment_key=self.enrolment_key if enrolled is False else None,
            **clock,
        )
        return terminal

    def _status(self, side: TerminalSide, terminal_id: int, key: bytes | None) -> Status:
        socket, nonce = self.lan(side.name).socket(_STATUS_PORT), next(self._nonces)
        socket.received.clear()
        request = Frame(Address(self.logic.id, 0), Address(terminal_id), StatusRequest(nonce))
        for waited_ms in range(0, _STATUS_WAIT_MS, 10):
            if waited_ms % 100 == 0:
                socket.send(encode(request, key), side)
            self.run(ms=10)
            for datagram in socket.received:
                with suppress(FrameError):
                    answer = decode(datagram.data, key).message
                    if isinstance(answer, Status) and answer.nonce == nonce:
                        return answer
        raise BenchError(f"{side.board.name} gave no status within {_STATUS_WAIT_MS} ms")

    def _is_open(self) -> bool:
        return self._clean_up.alive

    def _check_usable(self) -> None:
        if not self._is_open():
            raise BenchError("the bench is closed")
        if self._failure is not None:
            raise BenchError(f"the bench stopped at an earlier error: {self._failure}")


# Stand-ins that say only which kind of link a side has: the workshop gives the addresses.
_LINKS = {"udp": "udp://127.0.0.1:1", "serial": "console"}


def _free_name(stem: str, taken: set[str]) -> str:
    return next(name for number in count(1) if (name := f"{stem}-{number}") not in taken)


def _clean_up(processes: Processes, folder: Path) -> None:
    processes.close()
    shutil.rmtree(folder, ignore_errors=True)
