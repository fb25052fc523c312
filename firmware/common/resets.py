"""Why the board last started, and the traceback of its last crash. Both survive the reboot."""

import io
import os
import sys
from time import sleep_ms

import machine
import micropython

from common import wire

CRASH_FILE = "/crash.txt"

# rp2 resets itself through its watchdog, so only a marker tells a meant reset from a hang.
_MARKER_FILE = "/reset.txt"
_REPL_MARKER = "repl"
# Slows a crash loop, which writes to the flash each time round.
_CRASH_PAUSE_MS = 500


def take_reset_cause() -> int:
    """Call once, before the cycle starts: this may write to the flash."""
    cause = peek_reset_cause()
    if _read(_MARKER_FILE) is not None:
        os.remove(_MARKER_FILE)
    return cause


def peek_reset_cause() -> int:
    marker = _read(_MARKER_FILE)
    cause = machine.reset_cause()
    if marker and marker.isdigit() and cause != machine.PWRON_RESET:
        return int(marker)
    if cause == machine.WDT_RESET:
        return wire.RESET_CAUSE_WATCHDOG
    return wire.RESET_CAUSE_POWER if cause == machine.PWRON_RESET else wire.RESET_CAUSE_PIN


def take_repl_request() -> bool:
    """Whether this boot is to end at the REPL. Ask before starting a watchdog: none stops."""
    asked = _read(_MARKER_FILE) == _REPL_MARKER
    if asked:
        _write(_MARKER_FILE, str(wire.RESET_CAUSE_REQUESTED))  # for the reset that ends the visit
    return asked


def saved_traceback() -> bytes:
    try:
        with open(CRASH_FILE, "rb") as file:
            return file.read()
    except OSError:
        return b""


def restart_into_repl() -> None:
    restart(_REPL_MARKER)


def restart(cause: "int | str") -> None:
    """Reset the board. Make the outputs safe first: writing the flash stops all else."""
    try:
        _write(_MARKER_FILE, str(cause))
    finally:
        machine.reset()


def restart_after(error: BaseException) -> None:
    """Ctrl-C in the pause leads to the REPL: the way in to a program that crashes at each start."""
    cause: int | str = wire.RESET_CAUSE_CRASH
    try:
        text = io.StringIO()
        sys.print_exception(error, text)
        if _read(CRASH_FILE) != text.getvalue():
            _write(CRASH_FILE, text.getvalue())
        print(text.getvalue())
        micropython.kbd_intr(wire.INTERRUPT)
        sleep_ms(_CRASH_PAUSE_MS)
    except KeyboardInterrupt:
        cause = _REPL_MARKER
    finally:
        micropython.kbd_intr(-1)
        restart(cause)


def _read(path: str) -> "str | None":
    try:
        with open(path) as file:
            return file.read()
    except OSError:
        return None


def _write(path: str, text: str) -> None:
    with open(path, "w") as file:
        file.write(text)
