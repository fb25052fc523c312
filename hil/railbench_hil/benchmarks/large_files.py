"""Writes a large file for each reader."""

import gzip
import hashlib
import json
import struct
import wave
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import tomli_w

from railbench.capture.files import CaptureFile
from railbench.files.reading import read_toml
from railbench.interlock.circuits.text import netlist_text
from railbench.interlock.design import Design
from railbench.investigation import records
from railbench.investigation.amounts import measured
from railbench.investigation.catalogue import load_catalogue
from railbench.investigation.readings import Spot
from railbench.investigation.standards import standard_circuits
from railbench.investigation.store import CaseStore
from railbench.monitor.store.database import open_for_monitor
from railbench.provision.uf2 import Uf2
from railbench.resources import BOARDS_FOLDER
from railbench.track.analyser import Heading, Session
from railbench.track.analyser.records import Entry
from railbench.track.names import READINGS
from railbench_hil.bench.evidence import write_pcap
from railbench_hil.benchmarks.interlock_station import generated_station
from railbench_hil.emulated.lans.lan import Datagram
from railbench_protocol import Address, Frame, StatusRequest, encode

ESP32_FILESYSTEM_OFFSET = 16 * 2**20

_RATE_HZ = 4000
_HEADING = Heading("large", 5, 50)


def station(path: Path, terminals: int) -> None:
    tables = {
        f"s{n}": {"id": n + 2, "kind": "colour-light"}
        | {side: f"udp://10.{lan}.0.1:{n + 1024}" for lan, side in enumerate("AB")}
        for n in range(terminals)
    }
    _toml(path, terminals=tables)


def keys(path: Path, terminals: int) -> None:
    station(path.with_name("station.toml"), terminals)
    _toml(path, terminals={f"s{n}": f"{n:064x}" for n in range(terminals)})


def register(path: Path, terminals: int) -> None:
    tables = {
        f"s{n}": {side: (2 * n + lan).to_bytes(6).hex(":") for lan, side in enumerate("AB")}
        for n in range(terminals)
    }
    _toml(path, terminals=tables)


def board(path: Path, names: int) -> None:
    tables = read_toml(BOARDS_FOLDER / "pico.toml")
    tables["pins"]["named"] = {f"PIN_{n}": n % 30 for n in range(names)}
    _toml(path, **tables)


def kit(path: Path, measurers: int) -> None:
    _toml(path, measurers={f"m{n}": {"id": n + 2, "link": f"COM{n}"} for n in range(measurers)})


def settings(path: Path, switches: int) -> None:
    each = {"community": "large", "ports": list(range(1, 49))}
    _toml(path, switches={f"s{n}": each | {"address": f"10.0.0.{n + 1}"} for n in range(switches)})


def events(path: Path, count: int) -> None:
    rows = ((1000 * n, f"s{n % 1000}") for n in range(count))
    with closing(open_for_monitor(path)) as database, database:
        database.executemany(
            "INSERT INTO events VALUES (NULL, ?, 'noted', ?, 'A', 'restarted', NULL, NULL)", rows
        )


def case(path: Path, entries: int) -> None:
    spots = (Spot(n % 10 + 1, "voltage") for n in range(entries))
    with CaseStore(path, create=True) as store:
        number = store.open_case(standard_circuits()["6"].heading(load_catalogue()))
        store.add(number, [records.Entry("reading", spot, measured(2.5)) for spot in spots])


def inspections(path: Path, rows: int) -> None:
    """Each of ten points rises by 0.01 V from one inspection to the next."""
    cells = (f"21T,2026-04-01,{n % 10 + 1},{(n // 10 + 1) / 100},1.5" for n in range(rows))
    _lines(path, "circuit,date,point,voltage (V),current (A)", cells)


def plan(path: Path, entries: int) -> None:
    files = [f"app/m{n}.py Core.step Core.stop" for n in range(entries)]
    _toml(path, tests=["."], cores={f"c{n}": files[n : n + 6] for n in range(0, entries, 6)})


def survivors(path: Path, mutants: int) -> None:
    each = {"kind": "equivalent", "why": "No input gives another output."}
    names = (f"app/m{n}.py Core.step: range(256) => range(257)" for n in range(mutants))
    _toml(path, survivors=[each | {"mutants": [name]} for name in names])


def requirements(path: Path, count: int) -> None:
    rows = (f"| R{n} | A broken lamp gives a more restrictive aspect. |" for n in range(count))
    _lines(path, "| ID | requirement |\n|---|---|", rows)


def lab(path: Path, stands: int) -> None:
    sides = ({"console": f"COM{2 * n}", "rig": f"COM{2 * n + 1}"} for n in range(stands))
    _toml(path, stands={f"s{n}": {"board": "pico", "A": side} for n, side in enumerate(sides)})


def line(path: Path, blocks: int) -> None:
    _toml(path, blocks=[{"length_m": 3000, "rise_permille": n % 9} for n in range(blocks)])


def catalogue(path: Path, kinds: int) -> None:
    _toml(path, kinds={f"k{n}": {"name": f"Kind {n}", "group": "relay"} for n in range(kinds)})


def trace(path: Path, rows: int) -> None:
    aspects = ("210", "160", "110", "30")
    cells = (f"{n / 10},{n % 2000 / 10},{aspects[n // 600 % 4]},0" for n in range(rows))
    _lines(path, "t_s,speed_kmh,aspect,confirm", cells)


def readings(path: Path, rows: int) -> None:
    cells = (f"5,4.{n},2.69,2.02,1.41,1.65,1.24,1.5,0.188" for n in range(rows))
    _lines(path, ",".join(("type", *READINGS)), cells)


def recording(path: Path, samples: int) -> None:
    times_s = np.arange(samples) / _RATE_HZ
    counts = np.round(10_000 * np.sin(2 * np.pi * 50 * times_s)).astype("<i2")
    if path.suffix == ".csv":
        _lines(path, "t_s,v", map("{:.6f},{}".format, times_s, counts))
    elif path.suffix == ".wav":
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
            file.writeframes(counts.tobytes())
    else:
        described = ["1,1A,0D", "1,V,,,V,1,0,0,-32767,32767,1,1,P", "50", "1"]
        described += [f"{_RATE_HZ},{samples}", *2 * ["01/01/2020,00:00:00.000000"], "BINARY", "1"]
        _lines(path, "large,1,1999", described)
        rows = (struct.pack("<IIh", n, 0, each) for n, each in enumerate(counts, 1))
        data = b"".join(rows)
        if path.suffix == ".cff":
            head = f"--- file type: DAT BINARY: {len(data)} ---\n".encode()
            path.write_bytes(b"--- file type: CFG ---\n" + path.read_bytes() + head + data)
        else:
            path.with_suffix(".dat").write_bytes(data)


def capture(path: Path, packets: int) -> None:
    frames = (encode(Frame(Address(1), Address(2), StatusRequest(n))) for n in range(packets))
    ends = ("10.1.0.1", 47100), ("10.1.0.2", 47100)
    write_pcap(path, (Datagram(1000 * n, *ends, frame) for n, frame in enumerate(frames)))


def pcapng(path: Path, packets: int) -> None:
    capture(source := path.with_suffix(".pcap"), packets)
    found = list(CaptureFile(source))
    blocks = [
        _pcapng_block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        _pcapng_block(1, struct.pack("<HHI", found[0].link_type, 0, 0)),
    ]
    for n, (_, _, data) in enumerate(found):
        head = struct.pack("<5I", 0, *divmod(1000 * n, 2**32), len(data), len(data))
        blocks.append(_pcapng_block(6, head + data))
    path.write_bytes(b"".join(blocks))


def esp32_build(path: Path, kib: int) -> None:
    partition = (b"\xaa\x50", 0, 0, 0x10000, ESP32_FILESYSTEM_OFFSET - 0x10000, b"factory", 0)
    start = _esp32_image(b"boot").ljust(0x7000, b"\xff") + struct.pack("<2sBBII16sI", *partition)
    code = b"ESP32_GENERIC\0MicroPython v1.26.0 ".rjust(1024 * (kib - 61), b"Z")
    path.write_bytes((start.ljust(0xF000, b"\xff") + _esp32_image(code)).ljust(1024 * kib, b"\xff"))


def uf2(path: Path, pages: int) -> None:
    path.write_bytes(bytes(Uf2(0, {}).with_data(0, bytes(256 * pages))))


def session(path: Path, count: int) -> None:
    with Session(path, _HEADING) as opened:
        opened.add(_entries(count), [], {})


def mail(path: Path, count: int) -> None:
    contents = {"format": 1, "heading": _HEADING, "verdict": None, "gaps": []}
    data = json.dumps(contents | {"readings": list(_entries(count))}, separators=(",", ":"))
    path.write_bytes(gzip.compress(data.encode(), 1))


def table(path: Path, routes: int) -> None:
    if path.suffix == ".toml":
        path.write_text(generated_station(routes // 100), encoding="utf-8")
    elif path.suffix == ".xlsx":
        table(source := path.with_suffix(".csv"), routes)
        book = openpyxl.Workbook()
        for row in source.read_text(encoding="utf-8").splitlines():
            book.worksheets[0].append(row.split(","))
        book.save(path)
    elif path.suffix == ".csv":
        header = "名称,,,番号,,鎖錠,,信号制御,進路鎖錠,接近鎖錠,"
        rows = [
            f"場内,,,{n}R,,{n + routes},{n ^ 1}R,{n}T {n}AT,({n}T),{n}WT,((60秒))"
            for n in range(routes)
        ]
        _lines(path, header, rows + [f"転てつ器,,,{n + routes},,,,{n}T,,," for n in range(routes)])
    else:
        _lines(path, "interlocking-table:", (_swtbahn_route(n, routes) for n in range(routes)))


def track_plan(path: Path, signals: int) -> None:
    layout = [f"{n}T {n + 1}T" for n in range(signals)]
    posts = {f"{n}R": {"kind": "home", "from": f"{n}T", "to": f"{n + 1}T"} for n in range(signals)}
    path.write_text(tomli_w.dumps({"layout": layout, "signals": posts}), encoding="utf-8")


def netlist(path: Path, routes: int) -> None:
    table(source := path.with_suffix(".toml"), routes)
    path.write_text(netlist_text(Design.load(source).unshared), encoding="utf-8")


def _swtbahn_route(number: int, routes: int) -> str:
    """Each conflicts with a fifth of the others."""
    conflicts = (each for each in range(number % 5, routes, 5) if each != number)
    return (
        f"- id: {number}\n  source: signal{number}\n  destination: signal{number + 1}\n"
        f"  path:\n  - id: seg{number % 5}\n  points:\n  conflicts:\n"
    ) + "\n".join(f"  - id: {each}" for each in conflicts)


def _pcapng_block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def _esp32_image(code: bytes) -> bytes:
    """One segment, then its checksum and the image's SHA-256."""
    image = struct.pack("<4BI15xB2I", 0xE9, 1, 2, 0x20, 0x40080000, 1, 0x3FFB0000, len(code)) + code
    checksum = 0xEF ^ int(np.bitwise_xor.reduce(np.frombuffer(code, np.uint8)))
    image += bytes(15 - len(image) % 16) + bytes([checksum])
    return image + hashlib.sha256(image).digest()


def _entries(count: int) -> Iterator[Entry]:
    for number in range(count // 4):
        for point in ("P1", "P2", "P3", "P4"):
            yield Entry(point, 200 * number, 7, number, 2.017, 1.413, 120.0, 0, 0, 0, 50, False)


def _toml(path: Path, **tables: Any) -> None:
    path.write_text(tomli_w.dumps({"format": 1, **tables}), encoding="utf-8")


def _lines(path: Path, first: str, rest: Iterable[str]) -> None:
    path.write_text("\n".join((first, *rest, "")), encoding="utf-8")
