"""Getting a board's MicroPython build: from a named file, the cache, or micropython.org."""

import http.client
import os
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from railbench.boards import BoardSpec
from railbench.errors import InputError, RailbenchError
from railbench.files.output import write_private
from railbench.provision.base import (
    MAX_BASE_BYTES,
    BaseImage,
    checked_base,
    read_base,
    release_name,
)
from railbench.resources import cache_folder

_OFFICIAL_URL = "https://micropython.org/resources/firmware"
_TIMEOUT_S = 30


def cached_base(board: BoardSpec) -> BaseImage | None:
    """The build from an earlier download, if it is still sound."""
    with suppress(InputError):
        return read_base(_cache_folder() / release_name(board), board)
    return None


def obtain_base(board: BoardSpec, path: Path | None, tell: Callable[[str], None]) -> BaseImage:
    base = read_base(path, board) if path else cached_base(board) or _download(board, tell)
    tell(base.note)
    return base


def _cache_folder() -> Path:
    return cache_folder() / "firmware"


def _download(board: BoardSpec, tell: Callable[[str], None]) -> BaseImage:
    folder_url = os.environ.get("RAILBENCH_FIRMWARE_URL") or _OFFICIAL_URL
    url = f"{folder_url.rstrip('/')}/{release_name(board)}"
    tell(f"Downloading {url}")
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            base = checked_base(release_name(board), response.read(MAX_BASE_BYTES + 1), board)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise RailbenchError(
            f"{url}: {getattr(error, 'reason', error)}. Try again, or get the file another way "
            "and name it with --base FILE."
        ) from None
    with suppress(OSError, InputError):  # a read-only home costs only another download
        _cache_folder().mkdir(parents=True, exist_ok=True)
        write_private(_cache_folder() / release_name(board), base.data)
    return base
