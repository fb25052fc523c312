"""Places the boards' processes so that switching between them is cheap. Only Linux allows it."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railbench_hil.boards.process import BoardProcess

_ADDR_NO_RANDOMIZE = 0x40000
_ASK_ONLY = 0xFFFFFFFF

if sys.platform == "linux":
    _libc = ctypes.CDLL(None)


@contextmanager
def sharing_addresses() -> Iterator[None]:
    """What this thread starts meanwhile is loaded at fixed addresses, as under a debugger.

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


@contextmanager
def sharing_a_core(processes: Iterable["BoardProcess"], share: bool) -> Iterator[None]:
    """Pin this thread and the boards to the core that it is on, or else set the boards free.

    A turn on one core costs a sixth of what it does across two.
    """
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
