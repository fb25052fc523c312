"""Wall time for the bench's LANs and logic unit, and a record of how well the host kept it."""

import threading
import time
from collections.abc import Callable
from heapq import heappop

from railbench_hil.core.errors import BenchError, StalledError
from railbench_hil.core.scheduler import Scheduler

# Calls that other threads ask for wait no longer than this.
_TICK_US = 2000
# A test may act this long after the moment that it sees. Tests leave that much room.
MOST_LAG_US = 20_000


def wall_us() -> int:
    return time.perf_counter_ns() // 1000


class WallScheduler(Scheduler):
    """A scheduler in wall time. It has a thread, so the logic unit runs on while a test works."""

    def __init__(self, listen: Callable[[float], None], max_stall_ms: int) -> None:
        """`listen` waits for datagrams, for at most the seconds that it is given."""
        super().__init__()
        self.origin_us: int | None = None
        self.worst_stall_us = 0
        self._worst_stall = ""
        self._max_stall_us = 1000 * max_stall_ms
        self._listen = listen
        self._crash: Exception | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lab clock", daemon=True)

    def start(self) -> None:
        if self.origin_us is None:
            self.origin_us = wall_us()
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self.origin_us is not None:
            self._thread.join()

    def read_us(self) -> int:
        """Bench time by the wall clock. `now_us` is that as of the thread's last call."""
        return 0 if self.origin_us is None else wall_us() - self.origin_us

    def note_stall(self, late_us: int, what: str) -> None:
        if self.origin_us is not None and late_us > self.worst_stall_us:
            self.worst_stall_us, self._worst_stall = late_us, what

    @property
    def worst_stall(self) -> str:
        return f"{self._worst_stall} was {self.worst_stall_us // 1000} ms late"

    def check(self) -> None:
        if self._crash is not None:
            raise BenchError(f"the bench's links have stopped: {self._crash}") from self._crash
        if self.worst_stall_us > self._max_stall_us:
            raise StalledError(
                f"{self.worst_stall}, so the test proves nothing. Use a quieter computer, or "
                "raise max_stall_ms in the lab file."
            )

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                agenda = min(self.barriers, self.arrivals, key=lambda each: each.next_us)
                wait_us = min(agenda.next_us - self.read_us(), _TICK_US)
                if wait_us > 0:
                    self._listen(wait_us / 1e6)
                    self._tick(wait_us)
                else:
                    self._tick(0)
                    _, _, action, arguments = heappop(agenda.calls)
                    action(*arguments)
        except Exception as error:
            self._crash = error

    def _tick(self, waited_us: int) -> None:
        now_us = self.read_us()
        self.note_stall(now_us - self.now_us - waited_us, "this computer")
        self.now_us = now_us
