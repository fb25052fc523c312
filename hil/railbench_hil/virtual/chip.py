"""A virtual board's chip: a MicroPython process for each boot, and a file for its flash."""

import json
from pathlib import Path

from railbench.boards import BoardSpec
from railbench.provision.filesystem import build_filesystem, read_filesystem
from railbench.provision.sources import Files
from railbench_hil.boards.chip import Boot, Launch
from railbench_hil.virtual.interpreter import find_interpreter
from railbench_hil.virtual.native import runtime_path
from railbench_hil.virtual.watch import watch

# Objects are twice as large on a 64-bit host, and the virtual hardware shares the heap.
_HEAP_SCALE = 2
_RUNTIME_HEAP_KIB = 200
_START = "__import__('runtime.boot').boot.boot(globals())"


class VirtualChip:
    def __init__(self, spec: BoardSpec, files: Files, folder: Path) -> None:
        self._spec = spec
        self._interpreter = find_interpreter()
        self.flash_path = folder / "flash.bin"
        self.description = f"MicroPython {self._interpreter.version}, unix port"
        _write_sparse(self.flash_path, build_filesystem(spec, files), spec.flash.block_bytes)

    def launch(self, boot: Boot) -> Launch:
        settings = boot._asdict() | {
            "flash_path": str(self.flash_path),
            "board": self._spec.model_dump(),
        }
        heap_kib = _HEAP_SCALE * self._spec.limits.heap_kib + _RUNTIME_HEAP_KIB
        options = ["-X", f"heapsize={heap_kib}K", "-c", _START]
        environment = {
            "RAILBENCH_BOOT": json.dumps(settings),
            "MICROPYPATH": f"{runtime_path(self._interpreter)}:.frozen",
            "TZ": "UTC",
        }
        return watch.applied_to(Launch([str(self._interpreter.path), *options], environment))

    def files(self) -> Files:
        return read_filesystem(self._spec, self.flash_path.read_bytes())


def _write_sparse(path: Path, image: bytes, block_bytes: int) -> None:
    """Leave holes for erased blocks: LittleFS erases before it writes, and a station has 200."""
    erased = b"\xff" * block_bytes
    with path.open("wb") as file:
        file.truncate(len(image))
        for offset in range(0, len(image), block_bytes):
            block = image[offset : offset + block_bytes]
            if block != erased:
                file.seek(offset)
                file.write(block)
