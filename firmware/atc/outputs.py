"""The pins that work relays, and the sync line."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Outputs:
    """All low from the start, which is the brake on: a soft reset leaves pins as they were."""

    def __init__(self, constants: "dict[str, Any]") -> None:
        pins, channel = constants["pins"], constants["channel"]
        numbers = [pins["service"], pins["emergency"]] + pins["against"]
        if channel != 3:
            numbers += [pins["sync"][channel - 1]] + pins["bands"]
        self._pins = [Pin(number, Pin.OUT, value=0).value for number in numbers]
        self.enable = Pin(pins["enable"], Pin.OUT, value=0).value
        self._driven = 0
        self._next_read = 0

    def drive(self, mask: int) -> None:
        """From the last pin to the first, so that the bands are right before the brake acts."""
        for index in range(len(self._pins) - 1, -1, -1):
            self._pins[index](mask >> index & 1)
        self._driven = mask

    def next_reads_back(self) -> bool:
        """Whether a pin is as it was told. Each call tries another."""
        index = self._next_read = (self._next_read + 1) % len(self._pins)
        return self._pins[index]() == self._driven >> index & 1
