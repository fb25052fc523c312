"""Compiling modules to .mpy files, and telling whether a board can load them."""

import re
import subprocess
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from railbench.errors import InputError, RailbenchError
from railbench.provision.sources import START_FILES, Files

# In the order of their numbers in py/persistentcode.h.
_ARCHES = (
    *("", "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc", "rv64imc"),
)
_THUMB = _ARCHES[4:9]


class MpyFormat(NamedTuple):
    """The .mpy version that a file needs or a board loads. No `arch` means bytecode only."""

    version: int
    sub_version: int
    arch: str

    @classmethod
    def of_board(cls, code: int) -> Self:
        """The format that a board's `sys.implementation._mpy` stands for."""
        arch = code >> 10 & 0xF
        return cls(code & 0xFF, code >> 8 & 3, _ARCHES[arch] if arch < len(_ARCHES) else "unknown")

    @classmethod
    def of_file(cls, path: str, content: bytes) -> Self:
        if len(content) < 4 or content[:1] != b"M":
            raise InputError(f"{path}: not a .mpy file. Put its source in its place.")
        return cls.of_board(int.from_bytes(content[1:3], "little"))

    def loads(self, file: Self) -> bool:
        if not file.arch:
            return file.version == self.version
        older_thumb = _THUMB[: _THUMB.index(self.arch)] if self.arch in _THUMB else ()
        return file[:2] == self[:2] and file.arch in (self.arch, *older_thumb)

    def __str__(self) -> str:
        native = f".{self.sub_version} for {self.arch}" if self.arch else ""
        return f"version {self.version}{native}"


def compiler_format(arch: str) -> MpyFormat:
    """The format that the pinned mpy-cross writes, and MicroPython loads since 1.23."""
    return MpyFormat(6, 3, arch)


def compile_files(sources: Files, arch: str) -> Files:
    """The files with each module compiled. Start files stay source, but must compile too."""
    files = {path: content for path, content in sources.items() if not path.endswith(".py")}
    for path, content in sources.items():
        if path.endswith(".py"):
            compiled = compile_module(path, content, arch)
            if path in START_FILES:
                files[path] = content
            else:
                files[path.removesuffix(".py") + ".mpy"] = compiled
    return files


def check_loadable(files: Files, board: MpyFormat, mend: str) -> None:
    """Refuse files that would raise ValueError on import."""
    for path, content in sorted(files.items()):
        if path.endswith(".mpy") and not board.loads(needed := MpyFormat.of_file(path, content)):
            raise InputError(f"{path}: is .mpy {needed}, but the board loads {board}. {mend}")


@lru_cache(maxsize=256)
def compile_module(path: str, source: bytes, arch: str, native: bool = False) -> bytes:
    try:
        import mpy_cross
    except (ImportError, SystemExit) as error:  # it exits if it lacks its binary
        raise RailbenchError(f"mpy-cross does not load: {error}. Install it again.") from None

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.py").write_bytes(source)
        march = [f"-march={arch}"] if arch else []
        emit = ["-X", "emit=native"] if native else []
        try:
            compiler = mpy_cross.run(
                *(*march, *emit, "-s", path, "-o", "out.mpy", "in.py"),
                cwd=folder,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise RailbenchError(f"mpy-cross does not run: {error}. Install it again.") from None
        complaint = compiler.communicate()[0].decode(errors="replace").strip()
        if compiler.returncode == 0:
            return Path(folder, "out.mpy").read_bytes()
    line = re.search(r", line \d+", complaint)
    cause = complaint.rpartition("\n")[2] or f"mpy-cross ended with status {compiler.returncode}"
    raise InputError(f"{path}{line.group() if line else ''}: {cause}. Correct it there.")
