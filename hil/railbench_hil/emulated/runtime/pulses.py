"""The helpers that `machine` builds on a pin: `Signal` and `time_pulse_us`."""

from .clock import bench_us, own_us
from .cpu import cpu
from .missing import Peripheral
from .pins import Pin, pad_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Signal(Peripheral):
    def __init__(
        self, pin: "Any", *arguments: "Any", invert: object = False, **options: "Any"
    ) -> None:
        self._pin = pin if isinstance(pin, Pin) else Pin(pin, *arguments, **options)
        self._invert = 1 if invert else 0

    def value(self, level: object = None) -> "int | None":
        if level is None:
            return (self._pin.value() or 0) ^ self._invert
        return self._pin.value(bool(level) ^ self._invert)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


def time_pulse_us(pin: "Any", level: object, timeout_us: int = 1_000_000) -> int:
    """The pulse's length, or -2 if none begins in time, or -1 if it does not end in time."""
    cpu.spend()
    pad, wanted = pad_of(pin), 1 if level else 0
    for failure in (-2, -1):
        started_us = cpu.now_us
        until_us = started_us + bench_us(timeout_us)
        while pad.level != wanted:
            if cpu.now_us >= until_us:
                return failure
            cpu.wait(until_us, True)
        wanted = 1 - wanted
    return own_us(cpu.now_us - started_us)
