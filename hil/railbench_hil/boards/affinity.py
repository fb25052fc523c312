"""Keeps a small bench on one core, where a turn costs a sixth of what it does across two."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from railbench_hil.boards.process import BoardProcess

if sys.platform == "linux":
    _libc = ctypes.CDLL(None)


@contextmanager
def sharing_a_core(processes: Iterable[BoardProcess], share: bool) -> Iterator[None]:
    """Pin this thread and the boards to the core that it is on, or else set the boards free."""
    if sys.platform != "linux":
        yield
        return
    allowed = os.sched_getaffinity(0)
    core = _libc.sched_getcpu() if share else None
    cores = allowed if core is None else {core}
    for process in processes:
        if process.core != core:
            with suppress(OSError):
                os.sched_setaffinity(process.pid, cores)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
        # Boards that booted meanwhile inherited the pin.
        for process in processes:
            process.core = core
