"""Puts the board's modules where `import` looks first, in place of the unix port's."""

import builtins
import hashlib
import os
import random
import sys
from collections import namedtuple

import micropython

from .clock import TIME
from .console import console, stdio
from .cpu import cpu
from .interfaces import NETWORK
from .machine_module import MACHINE
from .missing import Module
from .poll import SELECT
from .settings import BOARD, RANDOM_SEED
from .sockets import SOCKET

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FILE_FUNCTIONS = (
    "VfsFat VfsLfs2 chdir getcwd ilistdir listdir mkdir mount remove rename rmdir sep stat "
    "statvfs umount unlink"
)
# These would reach the host, or run outside bench time.
_HOST_MODULES = "_thread ffi termios ssl tls"

_print = builtins.print
_entropy = [str(RANDOM_SEED).encode()]


def _print_to_console(
    *values: object, sep: str = " ", end: str = "\n", file: "Any" = stdio
) -> None:
    _print(*values, sep=sep, end=end, file=file)


def _input(prompt: str = "") -> str:
    stdio.write(prompt)
    line = stdio.readline()
    stdio.write(line)
    return line[:-1]


def _urandom(count: int) -> bytes:
    data = b""
    while len(data) < count:
        _entropy[0] = hashlib.sha256(_entropy[0]).digest()
        data += _entropy[0]
    return data[:count]


def _schedule(function: "Callable[[Any], object]", argument: object) -> None:
    if not cpu.interrupt(function, argument, False):
        raise RuntimeError("schedule queue full")


def _kbd_intr(byte: int) -> None:
    console.interrupt_byte = byte


def _os_members() -> "dict[str, Any]":
    uname = namedtuple("uname", ("sysname", "nodename", "release", "version", "machine"))
    port, release = BOARD["port"], ".".join(map(str, sys.implementation.version[:3]))
    members = {name: getattr(os, name) for name in _FILE_FUNCTIONS.split()}
    members["uname"] = lambda: uname(port, port, release, "v" + release, BOARD["description"])
    members["urandom"] = _urandom
    members["sync"] = cpu.spend
    return members


def install() -> None:
    board_sys = {
        "platform": BOARD["port"],
        "print_exception": lambda error, file=stdio: sys.print_exception(error, file),
        "stderr": stdio,
        "stdin": stdio,
        "stdout": stdio,
    }
    board_micropython = {
        "alloc_emergency_exception_buf": lambda size: None,  # the unix port always has one
        "const": micropython.const,
        "heap_lock": cpu.lock_heap,
        "heap_unlock": cpu.unlock_heap,
        "kbd_intr": _kbd_intr,
        "schedule": _schedule,
    }
    modules = [
        Module("machine", MACHINE),
        Module("micropython", board_micropython, micropython),
        Module("network", NETWORK),
        Module("os", _os_members()),
        Module("select", SELECT),
        Module("socket", SOCKET),
        Module("sys", board_sys, sys),
        Module("time", TIME),
    ]
    for name in [name for name in sys.modules if name.startswith("runtime")]:
        del sys.modules[name]
    installed: dict[str, Any] = sys.modules
    for module in modules:
        installed[module.__name__] = installed["u" + module.__name__] = module
    for name in _HOST_MODULES.split():
        installed[name] = Module(name, {})
    overrides: Any = builtins
    overrides.print = _print_to_console
    overrides.input = _input
    random.seed(RANDOM_SEED)
