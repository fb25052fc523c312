"""`railbench monitor run` against 500 doubled, keyed signals, over loopback in real time."""

import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from random import Random

import psutil
import tomli_w

from railbench.monitor.store.currents import BLOCK_MS, read_currents
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import list_alarms
from railbench.monitor.store.retention import DAY_MS
from railbench_hil.bench.emulated import Bench
from railbench_hil.benchmarks.figure import Figure
from railbench_hil.core.errors import BenchError
from railbench_protocol import Address, Frame, Status, StatusRequest, encode, inspect
from railbench_protocol.maintenance import (
    LOG_ENTRIES,
    MaintenanceLog,
    MaintenanceQuery,
    MaintenanceState,
)
from railbench_protocol.messages import CYCLE_MS, KEY_BYTES

_FIRST_ID = 101
_WARM_UP_S = 30
_NOISE_MA = 2


def many_terminals(terminals: int = 500, seconds: int = 90) -> Iterator[Figure]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="railbench-")))
        boards = _Boards(terminals, stack)
        station_file = boards.write_station(folder)
        command = [sys.executable, "-m", "railbench", "monitor", "run", station_file]
        monitor = stack.enter_context(psutil.Popen(command, stdout=subprocess.DEVNULL))
        stack.callback(lambda: monitor.kill() if monitor.poll() is None else None)
        if hasattr(monitor, "cpu_affinity"):
            monitor.cpu_affinity(monitor.cpu_affinity()[-1:])
        boards.serve(_WARM_UP_S)
        from_s, cpu_s, early = time.time(), sum(monitor.cpu_times()[:2]), monitor.memory_info().rss
        boards.serve(seconds)
        until_s, cpu_s = time.time(), sum(monitor.cpu_times()[:2]) - cpu_s
        late = monitor.memory_info().rss
        monitor.terminate()
        boards.serve(1)
        if monitor.wait():
            raise BenchError("the monitor failed")
        database = folder / "station.monitor.sqlite"
        with opened(database) as store:
            samples = read_currents(store, None, round(from_s * 1000), round(until_s * 1000))
            stored = sum(sample.lit for sample in samples)
            alarms = len(list_alarms(store))
            span_ms = store.execute("SELECT max(start_ms) - min(start_ms) FROM currents").fetchone()
        day_gib = database.stat().st_size / (span_ms[0] + BLOCK_MS / 2) * DAY_MS / 2**30
    due = 2 * terminals * (until_s - from_s) * 1000 / CYCLE_MS
    yield Figure(f"reports stored, of {terminals} terminals", 100 * stored / due, "%", at_least=99)
    yield Figure("the monitor's load", 100 * cpu_s / (until_s - from_s), "% of a core", at_most=100)
    cycles = stored / (2 * terminals)
    yield Figure("its CPU time a cycle", 1000 * cpu_s / max(cycles, 1), "ms", at_most=CYCLE_MS)
    yield Figure("its memory", late / 2**20, "MiB")
    yield Figure(f"its growth over {seconds} s", (late - early) / 2**20, "MiB", at_most=1)
    yield Figure("alarms raised", alarms, "", at_most=0)
    yield Figure("its database's growth", day_gib, "GiB a day")


class _Boards:
    """Stand-in boards, a socket each. All repeat one status of the real firmware, plus noise."""

    def __init__(self, terminals: int, stack: ExitStack) -> None:
        _allow_open_files(2 * terminals + 100)
        self._random = Random(1)
        self._status, self._state = _reports_at_stop()
        self._selector = stack.enter_context(selectors.DefaultSelector())
        self._keys: dict[str, str] = {}
        self._tables: dict[str, dict[str, object]] = {}
        for number in range(_FIRST_ID, _FIRST_ID + terminals):
            key = self._random.randbytes(KEY_BYTES)
            self._keys[f"s{number}"] = key.hex()
            table = self._tables[f"s{number}"] = {"id": number, "kind": "colour-light"}
            for side, name in enumerate("AB"):
                port = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                port.bind(("127.0.0.1", 0))
                table[name] = f"udp://127.0.0.1:{port.getsockname()[1]}"
                self._selector.register(
                    port, selectors.EVENT_READ, (port, Address(number, side), key)
                )

    def write_station(self, folder: Path) -> str:
        (folder / "keys.toml").write_text(tomli_w.dumps({"format": 1, "terminals": self._keys}))
        station = {"format": 1, "keys": "keys.toml", "terminals": self._tables}
        (folder / "station.toml").write_text(tomli_w.dumps(station))
        return str(folder / "station.toml")

    def serve(self, seconds: float) -> None:
        until_s, status = time.monotonic() + seconds, replace(self._status)
        lit_ma, *others_ma = self._status.current_ma
        while time.monotonic() < until_s:
            for ready, _events in self._selector.select(0.1):
                port, address, key = ready.data
                data, sender = port.recvfrom(256)
                source, _, request = inspect(data)
                if isinstance(request, MaintenanceQuery):
                    log = MaintenanceLog(request.serial, 0, *[(0,) * LOG_ENTRIES] * 3)
                    answer = log if request.log else replace(self._state, serial=request.serial)
                    port.sendto(encode(Frame(address, source, answer), key), sender)
                    continue
                assert isinstance(request, StatusRequest)
                status.nonce = request.nonce
                noise_ma = self._random.randint(-_NOISE_MA, _NOISE_MA)
                status.current_ma = (lit_ma + noise_ma, *others_ma)
                port.sendto(encode(Frame(address, source, status), key), sender)


def _reports_at_stop() -> tuple[Status, MaintenanceState]:
    with Bench(seed=1) as bench:
        signal = bench.terminal("colour-light")
        bench.run(ms=2000)
        return signal.side("A").status(), bench.maintainer().sessions()[0].state()


def _allow_open_files(count: int) -> None:
    import resource  # POSIX only, like the bench that gives the status.

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < count:
        raise BenchError(f"this benchmark opens {count} files. Raise `ulimit -n`.")
    if 0 <= soft < count:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
