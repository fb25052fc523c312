"""The files of a board that is stopped at its REPL."""

import base64
import hashlib
from collections.abc import Callable
from itertools import accumulate
from pathlib import PurePosixPath

from railbench.attached.repl import Repl
from railbench.errors import RailbenchError
from railbench.provision.sources import is_folder

DRAFT_FILE = "railbench.part"

_CHUNK_BYTES = 1536
_HELPERS = """
import binascii, hashlib, os
def _walk(folder):
    found = {}
    for name, kind, *_ in list(os.ilistdir(folder)):
        _dog.feed()
        path = folder + name
        if kind == 0x4000:
            found[path[1:]] = None
            found.update(_walk(path + '/'))
        else:
            found[path[1:]] = os.stat(path)[6]
    return found
def _digest(path):
    digest = hashlib.sha256()
    with open(path, 'rb') as file:
        while chunk := file.read(1024):
            _dog.feed()
            digest.update(chunk)
    return binascii.hexlify(digest.digest()).decode()
def _read(path, size):
    with open(path, 'rb') as file:
        return file.read(size)
"""


class RemoteFiles:
    """Reads and writes a stopped board's files, by paths with no leading slash."""

    def __init__(self, repl: Repl) -> None:
        self.repl = repl
        repl.run(_HELPERS)
        # Listed once: each later change to the board is also made to `sizes` and `folders`.
        found = repl.value("_walk('/')")
        self.sizes: dict[str, int] = {path: n for path, n in found.items() if n is not None}
        self.folders: set[str] = found.keys() - self.sizes.keys()

    def holds(self, path: str, content: bytes) -> bool:
        if is_folder(path):
            return path[:-1] in self.folders
        return self.sizes.get(path) == len(content) and self._matches(path, content)

    def read(self, path: str, max_bytes: int = 16 * 1024) -> bytes:
        """The file's first `max_bytes`. Empty if there is no such file."""
        if path not in self.sizes:
            return b""
        return bytes(self.repl.value(f"_read({_at(path)}, {min(self.sizes[path], max_bytes)})"))

    def write(
        self, path: str, content: bytes, on_sent: Callable[[int], None] | None = None
    ) -> None:
        """Writes a file or makes a folder. A file gets its name only once it reads back whole."""
        for folder in accumulate(path.split("/")[:-1], "{}/{}".format):
            if folder not in self.folders:
                self.repl.run(f"os.mkdir({_at(folder)})")
                self.folders.add(folder)
        if is_folder(path):
            return
        self.repl.run(f"_file = open({_at(DRAFT_FILE)}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = content[start : start + _CHUNK_BYTES]
            self.repl.run(f"_file.write(binascii.a2b_base64({base64.b64encode(chunk)!r}))")
            if on_sent:
                on_sent(len(chunk))
        self.repl.run("_file.close()")
        if not self._matches(DRAFT_FILE, content):
            raise RailbenchError(
                f"{self.repl.port.url}: {path} reads back wrong. Flash again; if it happens "
                "again, try another cable or board."
            )
        self.repl.run(f"os.rename({_at(DRAFT_FILE)}, {_at(path)})")
        self.sizes.pop(DRAFT_FILE, None)
        self.sizes[path] = len(content)

    def remove(self, path: str) -> None:
        if path in self.sizes:
            self.repl.run(f"os.remove({_at(path)})")
            del self.sizes[path]

    def remove_empty_folders(self) -> None:
        """Removes them because an import finds an empty folder before a module of its name."""
        used = {str(folder) for path in self.sizes for folder in PurePosixPath(path).parents}
        for folder in sorted(self.folders - used, reverse=True):
            self.repl.run(f"os.rmdir({_at(folder)})")
            self.folders.remove(folder)

    def _matches(self, path: str, content: bytes) -> bool:
        return bool(self.repl.value(f"_digest({_at(path)})") == hashlib.sha256(content).hexdigest())


def _at(path: str) -> str:
    return repr(f"/{path}")
