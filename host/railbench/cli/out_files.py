"""The file that a command is told to write."""

from pathlib import Path

from railbench.errors import InputError
from railbench.output import check_apart


def check_out_file(path: Path, suffix: str, *inputs: Path | None) -> None:
    """That it is no input, nor TOML: keys and settings lie beside a station, often unread."""
    check_apart(path, *inputs)
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this command never replaces a TOML file. Name a .{suffix} file.")
