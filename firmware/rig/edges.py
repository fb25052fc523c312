"""The edges that wait for a report. Interrupts move only the head, and the loop only the tail."""

from array import array
from time import ticks_diff

from micropython import const

from common.octets import put32
from rig import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RING = const(2048)
_MOST_AGE_US = const(0xFFFFFF)


class Edges:
    def __init__(self) -> None:
        self._ticks_us: Any = array("i", bytes(4 * _RING))
        self._changes = bytearray(_RING)
        self._head = 0
        self.clear()

    def clear(self) -> None:
        self._tail = self._head
        self.lost = False

    def note(self, gpio: int, level: int, now_us: "Any") -> None:
        """For a hard interrupt, so it allocates nothing."""
        head = self._head
        after = (head + 1) % _RING
        if after == self._tail:
            self.lost = True
            return
        self._ticks_us[head] = now_us
        self._changes[head] = gpio << 1 | level
        self._head = after

    def move_into(self, report: bytearray, now_us: "Any") -> None:
        """As many as fit, of those from before `now_us`."""
        at, count = wire.RIG_REPORT_EDGES, 0
        while self._tail != self._head and at < wire.RIG_REPORT_END:
            age_us = ticks_diff(now_us, self._ticks_us[self._tail])
            if age_us < 0:
                break
            if age_us > _MOST_AGE_US:
                self.lost = True
            at = put32(report, at, (age_us & _MOST_AGE_US) << 6 | self._changes[self._tail])
            self._tail = (self._tail + 1) % _RING
            count += 1
        report[wire.RIG_REPORT_COUNT] = count
