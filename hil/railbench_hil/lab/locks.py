"""Keeps other runs on this computer off a lab's boards. Locks end with their process."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from railbench.attached.discovery import serial_number_at
from railbench.files.reading import fold
from railbench_hil.core.errors import BenchError

_PATIENCE_S = 3600
_QUIET_S = 60

_held: set[str] = set()


@contextmanager
def locked(places: Iterable[str], patience_s: float = _PATIENCE_S) -> Iterator[None]:
    """Wait for each board that this process does not hold yet. One order for all: no deadlock."""
    # Another lab file may name the same board by its serial number, or by another link to its port.
    names = {fold(name) for place in places for name in (place, serial_number_at(place)) if name}
    with ExitStack() as stack:
        for place in sorted(names - _held):
            # Whoever waits holds the queue, so a run that lets go cannot take the board again.
            with _taken(place, "queue", patience_s):
                stack.enter_context(_taken(place, "lock", patience_s))
            _held.add(place)
            stack.callback(_held.discard, place)
        yield


@contextmanager
def _taken(place: str, suffix: str, patience_s: float) -> Iterator[None]:
    folder = Path(os.environ.get("RAILBENCH_LOCKS") or tempfile.gettempdir())
    path = folder / f"railbench-{hashlib.sha256(place.encode()).hexdigest()[:16]}.{suffix}"
    # Other users' runs must be able to open it too.
    lock = FileLock(path, mode=0o666)
    try:
        _acquire(lock, place, patience_s)
    except Timeout:
        raise BenchError(
            f"{place}: another run has held this board for {patience_s:g} s. End that run."
        ) from None
    except OSError as error:
        raise BenchError(
            f"{path}: cannot be locked: {error.strerror}. Set RAILBENCH_LOCKS to a folder that "
            "every user of the lab may write."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _acquire(lock: BaseFileLock, place: str, patience_s: float) -> None:
    try:
        lock.acquire(timeout=min(_QUIET_S, patience_s))
    except Timeout:
        print(f"railbench: waiting for {place}, which another run holds", file=sys.stderr)
        lock.acquire(timeout=max(0, patience_s - _QUIET_S))
