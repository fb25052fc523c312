"""The edge timer of rp2 boards: a PIO state machine counts edges and microseconds."""

import rp2
from machine import Pin
from micropython import const

# Every second instruction takes one from X, on every path, so X counts microseconds.
_PIO_HZ = const(2_000_000)
_STAMP_MASK = const(0x3FFFFFFF)

# In the assembler's own words, which it puts in the function's scope.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined,untyped-decorator"


@rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_LEFT, fifo_join=rp2.PIO.JOIN_RX)
def _stamp_rising_edges() -> None:
    jmp("high")
    label("rose")
    jmp(x_dec, "count")
    label("count")
    jmp(y_dec, "counted")
    label("counted")
    jmp(x_dec, "take_count")
    label("take_count")
    in_(y, 10)
    jmp(x_dec, "take_time")
    label("take_time")
    in_(x, 20)
    jmp(x_dec, "hand_over")
    label("hand_over")
    push(noblock)
    label("high")
    jmp(x_dec, "still_high")
    label("still_high")
    jmp(pin, "high")
    jmp(x_dec, "low")
    wrap_target()
    label("low")
    jmp(pin, "rose")
    jmp(x_dec, "low")
    wrap()


class EdgeTimer:
    """The FIFO keeps the first eight stamps after each read. Each counts all edges before it."""

    def __init__(self, unit: int, gpio: int) -> None:
        self._machine = rp2.StateMachine(
            unit, _stamp_rising_edges, freq=_PIO_HZ, jmp_pin=Pin(gpio, Pin.IN)
        )
        self._machine.active(1)
        self._stamp = -1

    def latest(self) -> int:
        for _ in range(self._machine.rx_fifo()):
            # X and Y can only count down.
            self._stamp = self._machine.get() ^ _STAMP_MASK
        return self._stamp
