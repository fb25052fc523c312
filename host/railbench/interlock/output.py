"""What the commands print and write. A file is written whole or not at all."""

from collections.abc import Iterable
from pathlib import Path

from railbench.errors import InputError
from railbench.output import write_private


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def write_text(path: Path, text: str, sources: Iterable[Path | None] = ()) -> None:
    if path.exists() and any(source and path.samefile(source) for source in sources):
        raise InputError(f"{path}: is an input of this command. Name another file to write.")
    write_private(path, text.encode())
    path.chmod(0o644)


def write_sheets(folder: Path, sheets: list[str]) -> list[Path]:
    """Sheets left from a longer drawing are removed, so that none is taken for part of this."""
    paths = [folder / f"sheet-{number:03}.svg" for number in range(1, len(sheets) + 1)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for stale in set(folder.glob("sheet-[0-9][0-9][0-9].svg")).difference(paths):
            stale.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}. Name a folder.") from None
    for path, sheet in zip(paths, sheets, strict=True):
        write_text(path, sheet)
    return paths
