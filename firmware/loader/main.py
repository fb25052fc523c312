"""Starts the bank that the boot record names, or else answers maintenance itself (M4, M5)."""

import gc
import sys

# Long enough to check a bank, load it and start a network interface.
_BOOT_WATCHDOG_MS = 8000
# Each file that is checked leaves a kilobyte or two.
_MOST_GARBAGE_BYTES = 32 * 1024
_BUILT_IN = ("array", "binascii", "hashlib", "io", "json", "machine", "os", "select", "time")


def main() -> None:
    _remember_built_in_modules()
    import os

    os.chdir("/")
    _make_safe()
    gc.threshold(_MOST_GARBAGE_BYTES)
    folder, _deadline = _choose()
    gc.threshold(-1)
    if folder is None:
        return
    try:
        _forget_modules()
        os.chdir(folder)
        __import__("main")
        raise RuntimeError("the program ended")
    except BaseException as error:
        os.chdir("/")
        _forget_modules()
        _make_safe()
        from common.resets import restart_after

        restart_after(error)


def _make_safe() -> None:
    from loader.outputs import make_safe

    make_safe()


def _choose() -> "tuple[str | None, object]":
    from machine import WDT

    from common.resets import take_repl_request

    if take_repl_request():
        print("railbench loader: stopped on request, with nothing driven. Reset to start again.")
        return None, None
    WDT(timeout=_BOOT_WATCHDOG_MS)
    from loader.choice import choose_bank

    return choose_bank()


def _remember_built_in_modules() -> None:
    """Or each import of one first searches the flash for a file of its name, which is slow."""
    path = sys.path[:]
    sys.path[:] = [".frozen"]
    for name in _BUILT_IN:
        sys.modules[name] = __import__(name)
    sys.path[:] = path


def _forget_modules() -> None:
    """The loader and each bank have their own copies of these, which may differ."""
    for name in list(sys.modules):
        if name.split(".")[0] in ("common", "loader", "maintenance"):
            del sys.modules[name]
    gc.collect()


main()
