"""Starts a board as its port does: mount the flash, run boot.py and main.py, then wait."""

import os
import sys

import vfs

from . import faults, modules
from .console import CTRL_C, console, stdio
from .cpu import cpu
from .flash import Flash
from .turn import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def boot(main_globals: "dict[str, Any]") -> None:
    faults.install()
    flash = Flash()
    modules.install()
    cpu.take_grant()
    vfs.umount("/")
    littlefs: Any = vfs.VfsLfs2
    vfs.mount(littlefs(flash, progsize=flash.program_bytes, mtime=False), "/")
    os.chdir("/")
    sys.path[:] = ["", ".frozen", "/lib"]
    if _run("boot.py", main_globals):
        _run("main.py", main_globals)
    while True:
        try:
            cpu.wait(NEVER)
        except KeyboardInterrupt:
            stdio.write("\n")


def _run(script: str, main_globals: "dict[str, Any]") -> bool:
    """Run a script if it is there, and say whether the boot goes on."""
    console.interrupt_byte = CTRL_C
    try:
        if script in os.listdir():
            with open(script) as file:
                code = compile(file.read(), script, "exec")
            exec(code, main_globals)
    except SystemExit:
        return False
    except BaseException as error:
        sys.print_exception(error, stdio)
        return False
    return True
