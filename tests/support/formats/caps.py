"""Caps on time and memory, and what counts as a clear refusal."""

import os
import resource
import signal
import warnings
from contextlib import contextmanager

import psutil
import pytest

from railbench.errors import RailbenchError

MOST_MEMORY_BYTES = 1024 * 1024 * 1024
LONGEST_MESSAGE = 2000


@contextmanager
def capped(cpu_s=10):
    """CPU time, so that a loaded machine changes no verdict. A warning is a fault too."""
    handler = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail(f"took over {cpu_s} s"))
    limits = resource.getrlimit(resource.RLIMIT_AS)
    most_bytes = psutil.Process().memory_info().vms + MOST_MEMORY_BYTES
    if limits[0] == resource.RLIM_INFINITY or most_bytes < limits[0]:
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, limits[1]))
    signal.setitimer(signal.ITIMER_VIRTUAL, cpu_s)
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGVTALRM, handler)


@contextmanager
def capped_bench(bench, cpu_s=10, boards_cpu_s=10):
    """The host's caps, and those of the boards, which are processes of their own.

    The bench stops a board that spins within a turn, and gives each a heap of a fixed size.
    """
    before_s = _boards_cpu_s(bench)
    with capped(cpu_s):
        yield
    used_s = _boards_cpu_s(bench) - before_s
    assert used_s <= boards_cpu_s, f"the boards took over {boards_cpu_s} s"
    for board in bench.boards:
        assert "MemoryError" not in board.console, "a board ran out of heap"


def _boards_cpu_s(bench):
    """With those that have ended, as a board does at each reset."""
    ended, running = os.times(), bench._factory.processes.running
    return ended.children_user + ended.children_system + sum(each.cpu_s() for each in running)


def refusal_of(read, path, cpu_s=10):
    """None if the file is read. Any failure but a short message that names it is raised."""
    try:
        with capped(cpu_s):
            read(path)
    except RailbenchError as error:
        message = str(error)
        assert str(path.parent) in message or message.startswith("the database")
        assert len(message) <= LONGEST_MESSAGE
        assert not {chr(code) for code in range(32)} & set(message.replace("\n", ""))
        return message
    return None
