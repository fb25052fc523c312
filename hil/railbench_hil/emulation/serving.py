"""The loop of every emulation: real time and typed lines, until it is stopped."""

import math
import queue
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping

from railbench.errors import RailbenchError
from railbench_hil.bench import Bench
from railbench_hil.emulation.orders import obey
from railbench_hil.emulation.realtime import RealTime


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def serve(
    bench: Bench,
    real_time: RealTime,
    stop: threading.Event,
    seconds: float | None,
    faults: bool,
    more_targets: Mapping[str, object] | None = None,
) -> Iterator[None]:
    """Pauses after each step, for the caller to show what has changed."""
    lines = _typed_lines() if faults else queue.SimpleQueue()
    end_s = math.inf if seconds is None else time.monotonic() + seconds
    warned = False
    while not stop.is_set() and time.monotonic() < end_s:
        real_time.step()
        yield
        while not lines.empty():
            try:
                obey(bench, lines.get(), more_targets)
            except RailbenchError as error:
                print(f"railbench: {error}", file=sys.stderr)
        if real_time.lost_us and not warned:
            warned = True
            print("railbench: the boards have fallen behind real time", file=sys.stderr)


def _typed_lines() -> "queue.SimpleQueue[str]":
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read() -> None:
        # Unbuffered, because a thread that holds stdin's lock aborts Python at exit.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keyboard:
            for line in keyboard:
                if line.strip():
                    lines.put(line.decode(errors="replace"))

    threading.Thread(target=read, daemon=True).start()
    return lines
