"""The edge timer of the ESP32: its pulse counter counts, and a pin interrupt notes the time.

The interrupt is soft, so a stamp is late by its latency. One that is lost costs no count.
"""

from time import ticks_us

from machine import Counter, Pin

from atc.tachometer import COUNT_MASK, TIME_BITS, TIME_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILTER_NS = 10_000


class EdgeTimer:
    def __init__(self, unit: int, gpio: int) -> None:
        pin = Pin(gpio, Pin.IN)
        self._count: Any = Counter(unit, pin, edge=Counter.RISING, filter_ns=_FILTER_NS).value
        self._edges = 0
        self._stamp = -1
        pin.irq(self._note, Pin.IRQ_RISING)

    def latest(self) -> int:
        return self._stamp

    def _note(self, _: object) -> None:
        now_us: Any = ticks_us()
        edges = self._count()
        # After a wait, such as for a collection, the time is not that of the edge.
        if edges == self._edges + 1:
            self._stamp = (edges & COUNT_MASK) << TIME_BITS | now_us & TIME_MASK
        self._edges = edges
