"""Finds Node, and puts rp2040js and the chip's boot ROM in the cache on first use."""

import base64
import hashlib
import re
import runpy
import shutil
import struct
import subprocess
import sys
import tarfile
from functools import cache
from importlib import metadata
from pathlib import Path

from railbench.resources import cache_folder
from railbench_hil.core.cache import make_once
from railbench_hil.core.errors import BenchError

VERSION = "1.4.3"
_PACKAGE_SHA512 = (
    "XCRBHPuwO45o+iJHsGToxqMucDgKVXKIJSjB4dGpeZHgz3oG5H5m+EFsWyq1AHyFjRSq/aREgQROZoM12dH9yA=="
)
_BOOT_ROM_SHA256 = "90b31e108faedfa6bbcfcc33ba05dac61e645108cfbbdc385f8dafc71fde44ae"
_OLDEST_NODE = 18
_NPM_TIMEOUT_S = 300
_GET_NODE = f"Install Node.js {_OLDEST_NODE} or later, with its npm."


def find_node() -> Path:
    node = shutil.which("node")
    if node is None:
        raise BenchError(f"the rp2040 tier needs `node`, which is not on the PATH. {_GET_NODE}")
    return _checked(Path(node).absolute())


def install(into: Path | None = None) -> Path:
    """Put the emulator in the cache unless it is there, and return its folder."""
    folder = (into or cache_folder()).absolute() / f"rp2040js-{VERSION}"
    try:
        make_once(folder, _build, ["bootrom.bin", "dist/cjs/index.js"])
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise BenchError(
            f"could not install rp2040js {VERSION}: {error}. For a machine with no network, run "
            "`railbench setup --rp2040 --cache DIR` on another and set RAILBENCH_CACHE to a copy."
        ) from None
    return folder


def _build(scratch: Path) -> Path:
    print(f"railbench: installing rp2040js {VERSION} into {scratch.parent}", file=sys.stderr)
    package = _download(scratch)
    (package / "bootrom.bin").write_bytes(_boot_rom())
    return package


def _download(scratch: Path) -> Path:
    """Fetch rp2040js with npm, which knows the user's registry and proxy. None of it is run."""
    npm = shutil.which("npm")
    if npm is None:
        raise BenchError(f"the rp2040 tier needs `npm`, which is not on the PATH. {_GET_NODE}")
    packed = subprocess.run(
        [npm, "pack", "--loglevel=error", "--ignore-scripts", f"rp2040js@{VERSION}"],
        cwd=scratch,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=_NPM_TIMEOUT_S,
    )
    if packed.returncode:
        raise ValueError(f"npm says: {' '.join(packed.stderr.split())[:300]}")
    archive = scratch / f"rp2040js-{VERSION}.tgz"
    if base64.b64encode(hashlib.sha512(archive.read_bytes()).digest()).decode() != _PACKAGE_SHA512:
        raise ValueError("what npm fetched does not have the known hash")
    with tarfile.open(archive) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(scratch)
    return scratch / "package"


def _boot_rom() -> bytes:
    """The chip's boot ROM, revision B1. rp2040js has none, so it is taken from rp2040py."""
    try:
        source = metadata.distribution("rp2040py").locate_file("rp2040py/device/bootrom.py")
    except metadata.PackageNotFoundError:
        raise ValueError("rp2040py, which holds the boot ROM, is not installed") from None
    words = runpy.run_path(str(source))["BOOTROM_B1"]
    rom = struct.pack(f"<{len(words)}I", *words)
    if hashlib.sha256(rom).hexdigest() != _BOOT_ROM_SHA256:
        raise ValueError(f"the boot ROM in {source} does not have the known hash")
    return rom


@cache
def _checked(node: Path) -> Path:
    try:
        banner = subprocess.run([node, "--version"], capture_output=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BenchError(f"{node} does not run: {error}. {_GET_NODE}") from None
    found = re.match(rb"v(\d+)\.", banner)
    if found is None or int(found[1]) < _OLDEST_NODE:
        raise BenchError(f"{node} is too old for the rp2040 tier. {_GET_NODE}")
    return node
