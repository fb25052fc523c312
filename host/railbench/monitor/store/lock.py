"""Allows one monitor to a database, as two would number alarms alike. A crash frees the lock."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from railbench.errors import InputError, RailbenchError

# Long enough for `is_monitored` to let go.
_WAIT_S = 1


@contextmanager
def sole_monitor(database: Path) -> Iterator[None]:
    if database.is_dir() or not database.parent.is_dir():
        raise InputError(f"{database}: cannot be a database. Name a file in a folder that exists.")
    try:
        held = _lock_of(database).acquire(_WAIT_S)
    except Timeout:
        raise RailbenchError(f"{database}: another monitor is using it. Stop that first.") from None
    except OSError as error:
        raise InputError(
            f"{database}: cannot be locked: {error.strerror}. Check its folder."
        ) from None
    with held:
        yield


def is_monitored(database: Path) -> bool:
    """Whether a monitor holds the database. True too if that cannot be told."""
    with suppress(OSError), _lock_of(database).acquire(0):
        return False
    return True


def _lock_of(database: Path) -> FileLock:
    return FileLock(f"{database.resolve()}.lock")
