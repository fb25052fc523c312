"""Writing a file that may hold keys."""

import os
import tempfile
from pathlib import Path

from railbench.errors import InputError


def write_private(path: Path, data: bytes) -> None:
    """Whole or not at all, and at no moment readable by other users."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a plain file. Name a file to write.")
    try:
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".railbench-")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(handle)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Check the path.") from None
