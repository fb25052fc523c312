"""A bench, and links to it, that run no faster than the wall clock."""

import math

from railbench.links import Arrival
from railbench_hil.bench.emulated import Bench
from railbench_hil.bench.maintainer import BenchLinks
from railbench_hil.core.pacer import Pacer

_LEAST_WAIT_MS = 50


class PacedBench:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._pacer = bench, Pacer()

    def clock_s(self) -> float:
        return self._bench.now_us / 1e6

    def run(self, ms: int) -> None:
        self._pacer.wait_for(self._bench.now_us)
        self._bench.run(ms=ms)


class PacedLinks(BenchLinks):
    """A Transport whose waits take as long in bench time as by the wall clock."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.pace = PacedBench(bench)

    def receive(self, timeout_s: float) -> list[Arrival]:
        if timeout_s > 0:
            self.pace.run(max(math.ceil(1000 * timeout_s), _LEAST_WAIT_MS))
        return super().receive(0)
