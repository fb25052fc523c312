"""Temporary folders that are removed even on a signal, as they hold boards' flash and keys."""

import os
import shutil
import signal
import tempfile
from contextlib import suppress
from pathlib import Path

# Each with the process that made it, since a forked one has this list too.
_owners: dict[Path, int] = {}


def new_folder() -> Path:
    for number in (signal.SIGTERM, signal.SIGHUP):
        # A program with a handler of its own ends in good order. Only the main thread may set one.
        if signal.getsignal(number) == signal.SIG_DFL:
            with suppress(ValueError):
                signal.signal(number, _remove_all_and_end)
    folder = Path(tempfile.mkdtemp(prefix="railbench-"))
    _owners[folder] = os.getpid()
    return folder


def remove_folder(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    _owners.pop(folder, None)


def _remove_all_and_end(number: int, _: object) -> None:
    for folder in [each for each, owner in _owners.items() if owner == os.getpid()]:
        remove_folder(folder)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
