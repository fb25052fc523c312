"""Holds a bench back to the wall clock."""

import math
import time

from railbench.links import Arrival
from railbench_hil.bench.emulated import Bench
from railbench_hil.terminal.maintenance import BenchLinks

# Further behind than this, the bench lets the time go.
_MOST_DEBT_S = 1.0
_LEAST_WAIT_MS = 50


class Pace:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._due_s = bench, time.monotonic()

    def clock_s(self) -> float:
        return self._bench.now_us / 1e6

    def run(self, ms: int) -> None:
        time.sleep(max(self._due_s - time.monotonic(), 0))
        self._bench.run(ms=ms)
        self._due_s = max(self._due_s + ms / 1000, time.monotonic() - _MOST_DEBT_S)


class PacedLinks(BenchLinks):
    """A Transport whose waits take as long in bench time as by the wall clock."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.pace = Pace(bench)

    def receive(self, timeout_s: float) -> list[Arrival]:
        if timeout_s > 0:
            self.pace.run(max(math.ceil(1000 * timeout_s), _LEAST_WAIT_MS))
        return super().receive(0)
