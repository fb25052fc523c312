"""Folders in the cache that are made once, by whichever run needs them first."""

import tempfile
from collections.abc import Callable
from pathlib import Path


def make_once(folder: Path, build: Callable[[Path], Path]) -> None:
    """Unless the folder exists, `build` it in a scratch folder and move what that returns there.

    It appears whole or not at all, so parallel runs need no lock: the first rename wins.
    """
    if folder.exists():
        return
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        built = build(Path(scratch))
        try:
            built.rename(folder)
        except OSError:
            if not folder.exists():
                raise
