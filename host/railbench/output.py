"""Writing a command's files, whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from railbench.errors import InputError


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def write_private(path: Path, data: bytes) -> None:
    """For what may hold keys: at no moment can other users read it."""
    with replacing(path, mode=0o600) as file:
        file.write(data)


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A draft that takes the path's place once it is whole. The umask applies to `mode`."""
    draft = path.parent / f".railbench-{secrets.token_hex(8)}"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file. Name a file to write.")
        try:
            with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Check the path.") from None


def check_apart(path: Path | None, *inputs: Path | None) -> None:
    """That writing `path` would destroy none of the command's inputs."""
    if path is None:
        return
    for each in filter(None, inputs):
        # samefile also knows a name in another letter case, but only of a file that exists.
        exist = os.path.exists(path) and os.path.exists(each)
        if path.samefile(each) if exist else os.path.realpath(path) == os.path.realpath(each):
            raise InputError(f"{path}: is an input of this command. Name another file to write.")
