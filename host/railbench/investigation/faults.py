"""Sets of possible faults. A fault is a device and a mode, and a set is an int with a bit each."""

from collections.abc import Iterator
from typing import Literal

from railbench.investigation.layout import Layout

Mode = Literal["short", "open", "other"]
MODES: tuple[Mode, ...] = ("short", "open", "other")

_BITS = len(MODES)


def fault(device: int, mode: Mode) -> int:
    return 1 << _BITS * device + MODES.index(mode)


def before(point: int) -> int:
    """Every fault on the sending side of a point. `~before(point)` is every fault beyond it."""
    return (1 << _BITS * point) - 1


def of_mode(layout: Layout, mode: Mode) -> int:
    return before(len(layout.devices)) // before(1) * fault(0, mode)


def possible(layout: Layout) -> int:
    """Any device may short or open, if only at its terminals.

    The supply, the relay and whatever is active can also fail with their circuits intact.
    """
    ends = (0, len(layout.devices) - 1)
    others = (i for i, device in enumerate(layout.devices) if device.kind.active or i in ends)
    return (
        of_mode(layout, "short") | of_mode(layout, "open") | sum(fault(i, "other") for i in others)
    )


def members(faults: int) -> Iterator[tuple[int, Mode]]:
    for bit in range(faults.bit_length()):
        if faults >> bit & 1:
            yield bit // _BITS, MODES[bit % _BITS]


def devices(faults: int) -> list[int]:
    return sorted({device for device, _ in members(faults)})


def count_devices(faults: int) -> int:
    firsts = before(faults.bit_length()) // before(1)
    return ((faults | faults >> 1 | faults >> 2) & firsts).bit_count()
