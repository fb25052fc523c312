"""The senses before ADCs that read just what the test says, at the address on the real pins."""

from types import SimpleNamespace

FIRST, SECOND = 0, 1
# As (ADC, address), from docs/hardware.md.
SUM, GATES, MEMORY, SUPPLY = ((SECOND, address) for address in range(4, 8))
ADDRESS_PINS, PARTNER_PIN = (2, 3, 4, 5), 6
# The least that an ESP32's reading can change by.
STEP_MV = 0.001

_ON_BOARD = """
from machine import Pin
from terminal import multiplexer, senses

levels, spoiled, reads = {}, {}, []

def address():
    return sum(Pin(2 + bit).value() << bit for bit in range(4))

class Adc:
    ATTN_11DB = 3
    made = 0

    def __init__(self, pin):
        self.index, self.top_uv = Adc.made % 2, 950_000
        Adc.made += 1

    def atten(self, level):
        self.top_uv = 3_100_000

    def sample(self):
        at = self.index, address()
        reads.append(at)
        return spoiled[at].pop(0) if spoiled.get(at) else levels[at]

    def read_uv(self):
        return min(self.sample(), self.top_uv)

    def read_u16(self):
        return self.sample() * 65535 // 3_300_000

multiplexer.ADC = Adc
"""


def driver(channel):
    return FIRST, channel


def line(channel):
    return SECOND, channel


def tap(channel):
    return FIRST, 7 - channel


def probed(channel):
    return FIRST, 15 - channel


def feed(channel):
    return FIRST, 8 + channel


def load_return(channel):
    return SECOND, 8 + channel


class Sensing:
    """It starts as a sound circuit with nothing on, before the first pass."""

    def __init__(self, parts, kind, port, doubled):
        self.parts = parts
        pins = {"readback": 26, "sense": 27, "partner_alive": PARTNER_PIN}
        pins |= {"select": list(ADDRESS_PINS[:2]), "bank": list(ADDRESS_PINS[2:])}
        constants = {"kind": kind, "port": port, "doubled": doubled, "pins": pins}
        parts.do(f"{_ON_BOARD}\nit = senses.Senses({constants})")
        self._unsent_uv = {}
        self.set({GATES: 0, MEMORY: 350, SUPPLY: 2000}).drive(0)
        for channel in range(4):
            self.line(channel, 300).load(channel, 0, 580)

    def set(self, levels_mv):
        self._unsent_uv |= {at: round(1000 * mv) for at, mv in levels_mv.items()}
        return self

    def line(self, channel, mv):
        return self.set({line(channel): mv, tap(channel): mv, probed(channel): 0.915 * mv})

    def drive(self, mask):
        self.set({driver(channel): 2000 * (mask >> channel & 1) for channel in range(4)})
        return self.set({SUM: 480 * mask.bit_count()})

    def load(self, channel, feed_mv, return_mv):
        return self.set({feed(channel): feed_mv, load_return(channel): return_mv})

    def spoil(self, at, *levels_mv):
        """The next readings there."""
        self.parts.do(f"spoiled[{at}] = {[round(1000 * mv) for mv in levels_mv]}")
        return self

    def call(self, code="", then="None"):
        unsent_uv, self._unsent_uv = self._unsent_uv, {}
        return self.parts.do(f"levels.update({unsent_uv})\n{code}", then)

    def scan(self, passes=1):
        """The scan, with the last pass's `reads` and the `address` that it left."""
        code = f"for _ in range({passes}): reads.clear(); it.read()"
        then = "dict(it.scan.__dict__, reads=reads, address=address())"
        return SimpleNamespace(**self.call(code, then))
