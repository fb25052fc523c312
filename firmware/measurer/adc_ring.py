"""An rp2 chip's ADC, converting its first three inputs in turn into a ring, with no CPU at all.

One DMA channel takes three results, and starts a second. That one flips the analogue switch in
front of the first input, and starts the first again.
"""

from array import array

from machine import ADC, Pin, mem32
from micropython import const
from rp2 import DMA
from uctypes import addressof

# The ADC's registers and its DMA request; the GPIO registers, and the bit that inverts an output.
_CHIPS = {
    "rp2040": (0x4004C000, 36, 0x40014000, 1 << 8),
    "rp2350": (0x400A0000, 48, 0x40028000, 1 << 12),
}
_XOR_ALIAS = const(0x1000)
_CS, _FCS, _FIFO, _DIV = 0x00, 0x08, 0x0C, 0x10
_CS_ENABLE = const(1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_CS_ROUND_ROBIN_0_TO_2 = const(0b111 << 16)
_FCS_EMPTY = const(1 << 8)
# On, and asking for DMA as soon as it holds one result.
_FCS_TO_DMA = const(1 | 1 << 3 | 1 << 24)
_ADC_CLOCK_HZ = const(48_000_000)
_FIRST_ADC_PIN = const(26)


class AdcRing:
    def __init__(self, size_bits: int) -> None:
        """Make it early, while the heap is in one piece. It holds 2^size_bits 16-bit codes."""
        self._size_bits = size_bits
        ring_bytes = 2 << size_bits
        # DMA wraps only in a ring aligned to its size. A view does not keep the memory alive.
        self._memory = bytearray(2 * ring_bytes)
        skipped = -addressof(self._memory) % ring_bytes
        self.codes = memoryview(self._memory)[skipped : skipped + ring_bytes]
        self._start = addressof(self.codes)

    def start(self, chip: str, switch_pin: int, rate_hz: int) -> None:
        """The first conversion is of the first input, with the switch low."""
        adc, request, gpio, invert = _CHIPS[chip]
        self._invert = array("I", (invert,))
        for pin in range(_FIRST_ADC_PIN, _FIRST_ADC_PIN + 3):
            ADC(Pin(pin))
        Pin(switch_pin, Pin.OUT, value=0)
        _stop(adc)
        take, flip = self._take, self._flip = DMA(), DMA()
        flip.config(
            read=self._invert,
            write=gpio + _XOR_ALIAS + 8 * switch_pin + 4,
            count=1,
            ctrl=flip.pack_ctrl(inc_read=False, inc_write=False, chain_to=take.channel),
        )
        control = take.pack_ctrl(
            size=1,
            inc_read=False,
            ring_sel=True,
            ring_size=self._size_bits + 1,
            treq_sel=request,
            chain_to=flip.channel,
        )
        take.config(read=adc + _FIFO, write=self._start, count=3, ctrl=control, trigger=True)
        mem32[adc + _DIV] = 256 * _ADC_CLOCK_HZ // rate_hz - 256
        mem32[adc + _FCS] = _FCS_TO_DMA
        mem32[adc + _CS] = _CS_ENABLE | _CS_START_MANY | _CS_ROUND_ROBIN_0_TO_2

    def position(self) -> int:
        """The index that the next conversion will go to."""
        return (self._take.write - self._start) >> 1


def _stop(adc: int) -> None:
    """A soft reset may have left it running, with results that would put the ring out of step."""
    mem32[adc + _CS] = _CS_ENABLE
    while not mem32[adc + _CS] & _CS_READY:
        pass
    while not mem32[adc + _FCS] & _FCS_EMPTY:
        _ = mem32[adc + _FIFO]
