"""Why the board last started, and the traceback of its last crash. Both survive the reboot."""

import io
import os
import sys
from time import sleep_ms

import machine

from common import wire

CRASH_FILE = "crash.txt"

# rp2 resets itself through its watchdog, so only a marker tells a meant reset from a hang.
_MARKER_FILE = "reset.txt"
# Slows a crash loop, which writes to the flash each time round.
_CRASH_PAUSE_MS = 500


def take_reset_cause() -> int:
    """Call once, before the cycle starts: this may write to the flash."""
    marker = _read(_MARKER_FILE)
    if marker is not None:
        os.remove(_MARKER_FILE)
        if marker.isdigit():
            return int(marker)
    cause = machine.reset_cause()
    if cause == machine.WDT_RESET:
        return wire.RESET_CAUSE_WATCHDOG
    return wire.RESET_CAUSE_POWER if cause == machine.PWRON_RESET else wire.RESET_CAUSE_PIN


def restart(cause: int) -> None:
    """Reset the board. Make the outputs safe first: writing the flash stops all else."""
    try:
        _write(_MARKER_FILE, str(cause))
    finally:
        machine.reset()


def restart_after(error: BaseException) -> None:
    try:
        text = io.StringIO()
        sys.print_exception(error, text)
        if _read(CRASH_FILE) != text.getvalue():
            _write(CRASH_FILE, text.getvalue())
        print(text.getvalue())
        sleep_ms(_CRASH_PAUSE_MS)
    finally:
        restart(wire.RESET_CAUSE_CRASH)


def _read(path: str) -> "str | None":
    try:
        with open(path) as file:
            return file.read()
    except OSError:
        return None


def _write(path: str, text: str) -> None:
    with open(path, "w") as file:
        file.write(text)
