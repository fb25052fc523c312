"""Finds the MicroPython unix port, installing it from conda-forge on first use."""

import asyncio
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from railbench.resources import cache_folder
from railbench_hil.errors import BenchError

VERSION = "1.29.0"
_OLDEST = (1, 26)
_PRINT_VERSION = "from sys import implementation as it; print(*it.version[:3], it._mpy)"
_OTHER_WAY = "Or set RAILBENCH_MICROPYTHON to a build of MicroPython's unix port, 1.26 or later."


class Interpreter(NamedTuple):
    path: Path
    version: str
    mpy_code: int
    """`sys.implementation._mpy`: which compiled files it loads."""


def find_interpreter() -> Interpreter:
    """The one that RAILBENCH_MICROPYTHON names, or else the one in the cache."""
    if sys.platform == "win32":
        raise BenchError("the virtual tier needs Linux or macOS. On Windows, run it under WSL.")
    named = os.environ.get("RAILBENCH_MICROPYTHON")
    return _checked(Path(shutil.which(named) or named).absolute() if named else install())


def install(folder: Path | None = None) -> Path:
    """Put MicroPython in the cache unless it is there, and return the binary."""
    folder = (folder or cache_folder()).absolute()
    prefix = folder / f"micropython-{VERSION}"
    if not prefix.exists():
        print(f"railbench: installing MicroPython {VERSION} into {folder}", file=sys.stderr)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                asyncio.run(_download(Path(scratch)))
                # Whole or not at all, so parallel runs need no lock: the first rename wins.
                (Path(scratch) / "prefix").rename(prefix)
        except Exception as error:
            if not prefix.exists():
                raise BenchError(
                    f"could not install MicroPython {VERSION} from conda-forge: {error}. For a "
                    "machine with no network, run `railbench setup --cache DIR` on another and "
                    f"set RAILBENCH_CACHE to a copy of DIR. {_OTHER_WAY}"
                ) from None
    return prefix / "bin" / "micropython"


async def _download(scratch: Path) -> None:
    import rattler

    records = await rattler.solve(
        ["conda-forge"],
        [f"micropython=={VERSION}"],
        gateway=rattler.Gateway(cache_dir=scratch / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(
        records, scratch / "prefix", cache_dir=scratch / "packages", show_progress=False
    )


@cache
def _checked(path: Path) -> Interpreter:
    try:
        banner = subprocess.run(
            [path, "-c", _PRINT_VERSION], capture_output=True, timeout=60
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BenchError(
            f"{path} does not run: {error}. Delete it to install it again. {_OTHER_WAY}"
        ) from None
    found = re.fullmatch(rb"(\d+) (\d+) (\d+) (\d+)\n", banner)
    if found is None or (int(found[1]), int(found[2])) < _OLDEST:
        raise BenchError(f"{path} is not MicroPython 1.26 or later. Unset RAILBENCH_MICROPYTHON.")
    return Interpreter(path, b".".join(found.groups()[:3]).decode(), int(found[4]))
