"""The files of an application, by their path on the board."""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path

from railbench.errors import InputError
from railbench.resources import FIRMWARE_FOLDER

MAX_FOLDER_BYTES = 16 * 1024 * 1024
BUILD_FILE = "build.rec"
# What firmware/common/resets.py writes: a crash's traceback, and the cause of a meant reset.
CRASH_FILE = "crash.txt"
RESET_MARKER_FILE = "reset.txt"
# And the ATC's wheel setting.
WHEEL_FILE = "wheel.rec"
# And files that outlive a new copy of the application that wrote them: the measurer's calibration.
KEPT_FILES = {"measurer.rec": "measurer"}
RUNTIME_FILES = {CRASH_FILE, RESET_MARKER_FILE, WHEEL_FILE, *KEPT_FILES}
# What MicroPython runs by itself, in that order, and only as source.
START_FILES = ("boot.py", "main.py")
_MAINTAINED = ("loader", "terminal")

Files = dict[str, bytes]

# By path in the firmware's folder, what `railbench mutate` has put in a file's place.
stand_ins: Files = {}


def application_names() -> list[str]:
    return sorted(path.parent.name for path in FIRMWARE_FOLDER.glob("*/main.py"))


def application_files(name: str, folder: Path = FIRMWARE_FOLDER) -> Files:
    """One of railbench's own applications, with the common code."""
    files = {
        f"{package}/{path.name}": _read(path)
        for package in ("common", *(["maintenance"] if name in _MAINTAINED else []), name)
        for path in sorted((folder / package).glob("*.py"), key=str)
    }
    files |= {path: stand_ins[path] for path in files.keys() & stand_ins.keys()}
    files["main.py"] = files.pop(f"{name}/main.py")
    return files


def program_files(name: str, folder: str | os.PathLike[str] | None) -> Files:
    """railbench's application, or the one in a copy of firmware/, or a user's own folder."""
    path = Path(folder or FIRMWARE_FOLDER)
    if (path / name / "main.py").is_file() and not (path / "main.py").exists():
        return application_files(name, path)
    return folder_files(path)


def folder_files(folder: Path) -> Files:
    """A user's own firmware: all but hidden files and CPython's caches."""
    if not (folder / "main.py").is_file():
        raise InputError(f"{folder}: has no main.py. Name the folder that holds the firmware.")
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(
            part.startswith((".", "__pycache__")) for part in path.relative_to(folder).parts
        )
    ]
    if sum(path.stat().st_size for path in paths) > MAX_FOLDER_BYTES:
        raise InputError(
            f"{folder}: holds over {MAX_FOLDER_BYTES:,} bytes. Keep only firmware in it."
        )
    try:
        return {path.relative_to(folder).as_posix(): _read(path) for path in paths}
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be read: {error.strerror}. Check its permissions."
        ) from None


def in_writing_order(paths: Iterable[str]) -> list[str]:
    """Cut off anywhere in this order, no program starts and no hash is claimed before its time."""
    last = (*START_FILES, BUILD_FILE)
    return sorted(paths, key=lambda path: (last.index(path) if path in last else -1, path))


def _read(path: Path) -> bytes:
    # Editors add a byte order mark, which MicroPython takes for part of a name.
    return path.read_bytes().removeprefix(codecs.BOM_UTF8 if path.suffix == ".py" else b"")
