"""Each reader on a file of ten times its usual size: does it read all, and at what cost?"""

import multiprocessing
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from railbench.applications import load_application
from railbench.boards import load_board
from railbench.capture.files import CaptureFile
from railbench.capture.listing import FrameListing
from railbench.interlock.circuits.text import read_netlist
from railbench.interlock.table import load_table
from railbench.interlock.table.toml_file import read_plan
from railbench.investigation.case import Case
from railbench.investigation.catalogue import load_catalogue
from railbench.investigation.inspections import read_inspections
from railbench.investigation.standards import standard_circuits
from railbench.investigation.store import CaseStore
from railbench.maintenance.dhcp import read_register
from railbench.measurer.kit import load_kit
from railbench.monitor.settings import load_settings
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import list_events
from railbench.provision.base import read_base
from railbench.provision.uf2 import parse_uf2
from railbench.recordings import read_recording
from railbench.station import Keys, load_keys, load_station
from railbench.terminal.choosing import described_terminal
from railbench.track.analyser import Session
from railbench.track.analyser.mail import unpack
from railbench.track.locator.rows import read_rows
from railbench_hil.atc.line import read_line
from railbench_hil.atc.trace import read_trace
from railbench_hil.benchmarks import large_files as write
from railbench_hil.benchmarks.figure import Figure
from railbench_hil.lab.labfile import load_lab
from railbench_hil.mutation.plan import load_explanations, load_plan
from railbench_hil.pytest_plugin.traceability.statements import read_statements

_MOST_S = 30
_MOST_MIB = 1024


def _keys(path: Path) -> int:
    return len(load_keys(load_station(path.with_name("station.toml")), path).terminals)


def _enrolled(path: Path) -> int:
    return len(read_register(path).terminals)


def _planned(path: Path) -> int:
    return sum(map(len, load_plan(path).cores.values()))


def _named_pins(path: Path) -> int:
    circuit = load_application("terminal").checked_circuit(
        str(path), described_terminal(None, None, None)
    )
    return len(circuit.board.pins.named)


def _inspected(path: Path) -> int:
    """Counts the rows read. A point's voltages rise by 0.01 V, so the median tells how many."""
    case = Case(1, 0, standard_circuits()["6"].heading(load_catalogue()), ())
    medians = read_inspections(path, case).items()
    return sum(round(200 * volts) - 1 for spot, volts in medians if spot.quantity == "voltage")


def _esp32_kib(path: Path) -> int:
    """The size of the build as read for a board with a larger flash than any that we ship."""
    board = load_board("esp32")
    flash = board.flash.model_copy(update={"filesystem_offset": write.ESP32_FILESYSTEM_OFFSET})
    return len(read_base(path, board.model_copy(update={"flash": flash})).data) // 1024


def _switches(path: Path) -> int:
    return len(load_settings(path.with_name("station.toml"), path).switches)


def _events(path: Path) -> int:
    with opened(path) as database:
        return sum(1 for _ in list_events(database, 0, 2**60))


def _entries(path: Path) -> int:
    with CaseStore(path) as store:
        return len(store.case(1).entries)


def _samples(path: Path) -> int:
    return len(read_recording(path).values)


def _routes(path: Path) -> int:
    return len(load_table(path).routes)


def _signals(path: Path) -> int:
    plan = read_plan(path).plan
    return len(plan.signals) if plan else 0


def _kinds(path: Path) -> int:
    return len(load_catalogue(path)) - len(load_catalogue())


def _frames(path: Path) -> int:
    return sum(row["error"] is None for row in FrameListing(CaptureFile(path), None, Keys()))


def _stored(path: Path) -> int:
    with Session(path) as session:
        return sum(1 for _ in session.entries())


def _mailed(path: Path) -> int:
    unpack(path, unpacked := path.with_suffix(".db"))
    with Session(unpacked) as session:
        return sum(session.counts().values())


def _signal_relays(path: Path) -> int:
    return sum(name.endswith("HR") for name in read_netlist(path).devices)


# By the file's name: how many of what it holds, what writes it, and what counts them again.
CASES: dict[str, tuple[int, str, Callable[[Path, int], None], Callable[[Path], int]]] = {
    "station.toml": (1000, "terminals", write.station, lambda at: len(load_station(at).terminals)),
    "keys.toml": (1000, "keys", write.keys, _keys),
    "register.toml": (1000, "terminals", write.register, _enrolled),
    "board.toml": (1000, "named pins", write.board, _named_pins),
    "kit.toml": (40, "measurers", write.kit, lambda at: len(load_kit(at).measurers)),
    "monitor.toml": (100, "switches", write.settings, _switches),
    "monitor.db": (400_000, "events", write.events, _events),
    "cases.db": (5000, "entries", write.case, _entries),
    "inspection.csv": (50_000, "rows", write.inspections, _inspected),
    "plan.toml": (300, "files", write.plan, _planned),
    "survivors.toml": (1000, "mutants", write.survivors, lambda at: len(load_explanations(at))),
    "requirements.md": (10_000, "rows", write.requirements, lambda at: len(read_statements([at]))),
    "lab.toml": (60, "stands", write.lab, lambda at: len(load_lab(at).stands)),
    "line.toml": (1700, "blocks", write.line, lambda at: len(read_line(at).blocks)),
    "catalogue.toml": (620, "kinds", write.catalogue, _kinds),
    "trace.csv": (360_000, "rows", write.trace, lambda at: len(read_trace(at).times_s)),
    "readings.csv": (100_000, "rows", write.readings, lambda at: len(read_rows(at).lines)),
    "recording.csv": (2_400_000, "samples", write.recording, _samples),
    "recording.wav": (2_400_000, "samples", write.recording, _samples),
    "recording.cfg": (2_400_000, "samples", write.recording, _samples),
    "recording.cff": (2_400_000, "samples", write.recording, _samples),
    "capture.pcap": (240_000, "frames", write.capture, _frames),
    "capture.pcapng": (240_000, "frames", write.pcapng, _frames),
    "build.bin": (15 * 1024, "KiB", write.esp32_build, _esp32_kib),
    "build.uf2": (25_600, "pages", write.uf2, lambda at: len(parse_uf2(at.read_bytes()).pages)),
    "session.db": (720_000, "readings", write.session, _stored),
    "mail.gz": (720_000, "readings", write.mail, _mailed),
    "table.toml": (1000, "routes", write.table, _routes),
    "table.csv": (1000, "routes", write.table, _routes),
    "table.xlsx": (1000, "routes", write.table, _routes),
    "layout.toml": (1000, "signals", write.track_plan, _signals),
    "table.yml": (1000, "routes", write.table, _routes),
    "circuits.net": (1000, "routes", write.netlist, _signal_relays),
}


def at_ten_times() -> Iterator[Figure]:
    for name, (count, things, make, _) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            make(path := Path(folder, name), count)
            # A new process for each, so that its peak is its own.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                read, cpu_s, peak_mib = pool.submit(_measured, path).result()
        yield Figure(f"{name}: read", read, things, at_least=count, at_most=count)
        yield Figure(f"{name}: CPU time", cpu_s, "s", at_most=_MOST_S)
        yield Figure(f"{name}: peak memory", peak_mib, "MiB", at_most=_MOST_MIB)


def _measured(path: Path) -> tuple[int, float, float]:
    done, peaks = threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.01):
            peaks.append(psutil.Process().memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    started_s = time.thread_time()
    read = CASES[path.name][3](path)
    done.set()
    peak_bytes = max(*peaks, psutil.Process().memory_info().rss)
    return read, time.thread_time() - started_s, peak_bytes / 2**20
