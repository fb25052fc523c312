"""Builds a folder of the cache on first use, and again if it is damaged."""

import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from filelock import FileLock

_SIZES_FILE = "railbench-sizes.json"


def make_once(folder: Path, build: Callable[[Path], Path], needed: Sequence[str]) -> None:
    """Unless the folder is whole, `build` it in a scratch folder and move what that returns there.

    It is whole if it has the `needed` files, and every file that it was made with at its size.
    """
    if _is_whole(folder, needed):
        return
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        built = build(Path(scratch))
        files = (path for path in built.rglob("*") if path.is_file())
        sizes = {path.relative_to(built).as_posix(): path.stat().st_size for path in files}
        (built / _SIZES_FILE).write_text(json.dumps(sizes), "ascii")
        # Or a slower run could take away the folder that a faster one has mended and is using.
        with FileLock(folder.with_name(f"{folder.name}.lock")):
            if not _is_whole(folder, needed):
                if folder.exists():
                    folder.rename(Path(scratch, "damaged"))
                built.rename(folder)


def _is_whole(folder: Path, needed: Sequence[str]) -> bool:
    listing = folder / _SIZES_FILE
    try:
        # A folder that the first release made has no list.
        sizes = dict(json.loads(listing.read_bytes())) if listing.exists() else {}
        return all((folder / name).stat().st_size for name in needed) and all(
            (folder / name).stat().st_size == size for name, size in sizes.items()
        )
    except (OSError, ValueError, TypeError):
        return False
