"""Runs a panel on standard input: on the simulator alone, or in real time over field terminals."""

import json
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from railbench.display.live import ticks
from railbench.errors import InputError, RailbenchError
from railbench.interlock.design import Design
from railbench.interlock.field import FieldLink
from railbench.interlock.panel import Panel
from railbench.interlock.watch import FieldWatch
from railbench.logic import LiveLogic
from railbench.station import load_keys, load_station

_STDIN = 0
_MAX_LINE_BYTES = 1024
_MAX_CYCLE_MS = 200  # a stall of the host counts for no more, as nothing was watched during it


class PanelSession:
    """Passes typed lines to a panel, and prints its answers and every lamp that changes."""

    def __init__(self, panel: Panel, as_json: bool) -> None:
        self._panel, self._as_json = panel, as_json
        self._shown, self._lines, self._refused = panel.lamps(), 0, 0
        print("Type `help` for the commands, or `quit`.", file=sys.stderr, flush=True)

    def take(self, line: str) -> bool:
        """Carry out one line. Returns False if it is `quit`."""
        self._lines += 1
        line = line.partition("#")[0].strip()
        if line.lower() == "quit":
            return False
        try:
            for answer in self._panel.obey(line) if line else ():
                self._say(answer)
        except InputError as error:
            self._refused += 1
            print(f"line {self._lines}: {error}", file=sys.stderr, flush=True)
        self.tell_changes()
        return True

    def tell_changes(self) -> None:
        before, self._shown = self._shown, self._panel.lamps()
        for name, state in self._shown.items():
            if state != before[name]:
                self._say(f"{name}: {state}")

    def finish(self) -> None:
        state = self._panel.as_json()
        if self._as_json:
            print(json.dumps(state))
        if self._refused and not sys.stdin.isatty():
            raise InputError(f"{self._refused} of the lines were refused, as told above.")
        if state["trouble"]:
            raise RailbenchError(f"{state['trouble']}. Correct the netlist.")

    def _say(self, text: str) -> None:
        print(text, file=sys.stderr if self._as_json else sys.stdout, flush=True)


def run_simulated(design: Design, as_json: bool) -> None:
    session = PanelSession(Panel(design, design.at_rest.fork()), as_json)
    with suppress(KeyboardInterrupt):
        for line in _stdin_lines():
            if not session.take(line):
                break
    session.finish()


def run_live(
    design: Design, path: Path, keys: Path | None, seconds: float | None, as_json: bool
) -> None:
    station = load_station(path)
    station_keys = load_keys(station, keys)
    logic = LiveLogic(station, station_keys, alone=True)
    link = FieldLink(design, station, logic)
    session = PanelSession(Panel(design, link.simulator, link.devices), as_json)
    lines: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=lambda: [*map(lines.put, _stdin_lines())], daemon=True).start()
    with logic, suppress(KeyboardInterrupt):
        counted_ms, watch = 0, FieldWatch(station, logic, station_keys)
        for elapsed_s in ticks(seconds):
            now_ms = int(elapsed_s * 1000)
            link.cycle(min(now_ms - counted_ms, _MAX_CYCLE_MS))
            counted_ms = now_ms
            session.tell_changes()
            for note in watch.notes(elapsed_s):
                print(note, file=sys.stderr, flush=True)
            if not all(session.take(lines.get()) for _ in range(lines.qsize())):
                break
    session.finish()


def _stdin_lines() -> Iterator[str]:
    # Unbuffered, because Python aborts at exit if a thread is inside a buffered read.
    with suppress(OSError), open(_STDIN, "rb", buffering=0, closefd=False) as stdin:
        for line in iter(lambda: stdin.readline(_MAX_LINE_BYTES), b""):
            yield line.decode("utf-8-sig", errors="replace")
