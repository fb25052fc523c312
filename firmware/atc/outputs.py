"""The pins that work relays, the sync line, and the latch memory that shares four of them.

The memory is two flip-flops on a cell. Each is read through its AGAINST pin, as an input at
boot. Each takes that pin's level when BAND210 is high without BAND160, which no band makes.
"""

from time import sleep_us

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from atc.hints import Constants

# Places in a mask of outputs. The first two are the brake's relays.
_AGAINST_BIT = const(2)
_BANDS_BIT = const(4)
_SYNC_BIT = const(9)
_BAND_160_BIT = const(7)
_BAND_210_BIT = const(8)
_BANDS = const(0b11111 << _BANDS_BIT)
_SHARED_BITS = (_BAND_210_BIT, _BAND_160_BIT, _AGAINST_BIT, _AGAINST_BIT + 1)
# For a pin that is let go to reach the memory's level.
_SETTLE_US = const(50)


class Outputs:
    """All low from the start, which is the brake on: a soft reset leaves pins as they were."""

    def __init__(self, constants: "Constants") -> None:
        pins, channel = constants["pins"], constants["channel"]
        numbers = [pins["service"], pins["emergency"]] + pins["against"] + pins["bands"]
        if channel != 3:
            numbers.append(pins["sync"][channel - 1])
        # Downward, or pins that a reset has left high would store a memory as they fall.
        self._pins = [Pin(number, Pin.OUT, value=0).value for number in reversed(numbers)]
        self._pins.reverse()
        self.enable = Pin(pins["enable"], Pin.OUT, value=0).value
        low, high = pins["against"]
        self.remembered = _read_cell(low) | _read_cell(high) << 1
        self._driven = 0
        self._next_read = 0

    def drive(self, mask: int) -> None:
        """The bands first, so that they are right before the brake acts."""
        pins = self._pins
        if mask & ~self._driven & _BANDS:
            # Upward, or BAND210 would be high without BAND160.
            for index in range(_BANDS_BIT, _SYNC_BIT):
                pins[index](mask >> index & 1)
        for index in range(len(pins) - 1, -1, -1):
            pins[index](mask >> index & 1)
        self._driven = mask

    def remember(self, memory: int) -> None:
        """The pins are back within a fraction of a millisecond, which no relay follows."""
        pins, driven = self._pins, self._driven
        pins[_AGAINST_BIT](memory & 1)
        pins[_AGAINST_BIT + 1](memory >> 1)
        pins[_BAND_160_BIT](0)
        pins[_BAND_210_BIT](1)
        for index in _SHARED_BITS:
            pins[index](driven >> index & 1)
        self.remembered = memory

    def next_reads_back(self) -> bool:
        """Whether a pin is as it was told. Each call tries another."""
        index = self._next_read = (self._next_read + 1) % len(self._pins)
        return self._pins[index]() == self._driven >> index & 1


def _read_cell(number: int) -> int:
    pin = Pin(number, Pin.IN)
    sleep_us(_SETTLE_US)
    level = pin.value()
    pin.init(Pin.OUT, value=0)
    return level
