"""Places the boards' processes so that switching between them is cheap. Only Linux allows it."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railbench_hil.emulated.boards.process import BoardProcess

_ADDR_NO_RANDOMIZE = 0x40000
_ASK_ONLY = 0xFFFFFFFF
# With more, the second core is worth what it costs to wake.
_MOST_ISLANDS_ON_ONE_CORE = 3
# The bench's own work is about a third of the whole, so this loads two cores evenly.
_ISLANDS_TO_ONE_NEAR = 4

if sys.platform == "linux":
    _libc = ctypes.CDLL(None)


@contextmanager
def sharing_addresses() -> Iterator[None]:
    """Load the processes that this thread starts meanwhile at fixed addresses, as a debugger does.

    Boards then share the CPU's branch predictions, and do not evict each other's. A container may
    refuse this, which costs only speed.
    """
    if sys.platform != "linux":
        yield
        return
    before = _libc.personality(_ASK_ONLY)
    changed = before != -1 and _libc.personality(before | _ADDR_NO_RANDOMIZE) != -1
    try:
        yield
    finally:
        if changed:
            _libc.personality(before)


class CorePlacement:
    """Pins the bench's thread to one core while it runs, and each island to that core or off it.

    A turn on one core costs a sixth of what it does across two. Left to itself, Linux moves a
    woken board to the core that woke it, and another core idles.
    """

    def __init__(self) -> None:
        self._near: set[int] = set()
        self._far: set[int] = set()

    @contextmanager
    def held(self, processes: Iterable["BoardProcess"], islands: int) -> Iterator[None]:
        if sys.platform != "linux":
            yield
            return
        allowed = os.sched_getaffinity(0)
        self._near = {_libc.sched_getcpu()}
        self._far = allowed - self._near if islands > _MOST_ISLANDS_ON_ONE_CORE else set()
        for process in processes:
            self.place(process)
        os.sched_setaffinity(0, self._near)
        try:
            yield
        finally:
            os.sched_setaffinity(0, allowed)

    def place(self, process: "BoardProcess") -> None:
        helps_out = len(self._far) == 1 and process.island % _ISLANDS_TO_ONE_NEAR == 0
        cores = self._far if self._far and not helps_out else self._near
        if sys.platform == "linux" and cores != process.cores:
            process.cores = cores
            with suppress(OSError):
                os.sched_setaffinity(process.pid, cores)
