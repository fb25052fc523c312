"""Faults inside the chip, of which the firmware is told nothing."""

import struct
import sys

from . import turn
from .cpu import cpu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _hang(_: int, duration: bytes) -> None:
    cpu.stall(struct.unpack("<q", duration)[0])


def _upset(bit: int, path: bytes) -> None:
    """Flip a bit of the integer at a path such as "package.module:object.items.0"."""
    module, _, names = path.decode().partition(":")
    *owners, name = names.split(".")
    try:
        owner: Any = sys.modules[module]
        for each in owners:
            owner = owner[int(each)] if each.isdigit() else getattr(owner, each)
        if name.isdigit():
            owner[int(name)] ^= 1 << bit
        else:
            setattr(owner, name, getattr(owner, name) ^ 1 << bit)
    except (AttributeError, LookupError, TypeError):
        cpu.emit(turn.REFUSED, 0, b"the running firmware has no integer at " + path)


def install() -> None:
    cpu.inputs[turn.HANG] = _hang
    cpu.inputs[turn.UPSET] = _upset
