"""The files of an application, by their path on the board."""

from pathlib import Path

from railbench.errors import InputError
from railbench.resources import FIRMWARE_FOLDER

MAX_FOLDER_BYTES = 16 * 1024 * 1024

Files = dict[str, bytes]


def application_files(name: str) -> Files:
    """One of railbench's own applications, with the common code."""
    files = {
        path.relative_to(FIRMWARE_FOLDER).as_posix(): path.read_bytes()
        for package in ("common", name)
        for path in sorted((FIRMWARE_FOLDER / package).glob("*.py"))
    }
    files["main.py"] = files.pop(f"{name}/main.py")
    return files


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
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
