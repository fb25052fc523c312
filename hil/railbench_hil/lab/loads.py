"""The rig's four loads, which stand in for a terminal's equipment, and what it senses of them."""

from collections.abc import Callable, Sequence
from functools import partial

from railbench_hil.core.errors import BenchError, Unavailable
from railbench_hil.lab.fixture import Fixture
from railbench_hil.parts.equipment import ZERO_MV
from railbench_hil.parts.lamps import MV_PER_MA
from railbench_protocol.messages import CHANNELS

# The rig's comparators see a current from here on.
SENSED_MA = 10

_MOST_MA = 300
_FOLLOWS_WITHIN_US = 100_000
_ALL = (1 << CHANNELS) - 1


class Loads:
    def __init__(self, fixture: Fixture) -> None:
        self.fixture = fixture
        # Called with the channels that carry current or, while imitating, that have power.
        self.on_sensed: Callable[[int], None] = lambda _: None
        self._pins = fixture.pins
        self._sensed = self._fed = 0
        self._imitating = False
        self._draw_ma: list[float] = [0] * CHANNELS
        self._changed_us = 0
        for channel, gpio in enumerate(self._pins.sense):
            fixture.watchers[gpio] = partial(self._sense, 1 << channel)

    def draw(self, currents_ma: Sequence[float]) -> None:
        """Have each load take this while it has power."""
        if not all(each == 0 or 2 * SENSED_MA <= each <= _MOST_MA for each in currents_ma):
            raise Unavailable(f"a rig's load takes 0 mA, or {2 * SENSED_MA} to {_MOST_MA}")
        changes: dict[float, list[int]] = {}
        for gpio, was_ma, to_ma in zip(self._pins.load, self._draw_ma, currents_ma, strict=True):
            if to_ma != was_ma:
                changes.setdefault(to_ma, []).append(gpio)
        for to_ma, gpios in changes.items():
            self.fixture.rig.level(gpios, MV_PER_MA * to_ma)
            self._changed_us = self.fixture.read_clock_us()
        self._draw_ma = list(currents_ma)

    def feed(self, channels: int) -> None:
        """Put the supply on these outputs or, while imitating, on these loads."""
        if channels != self._fed:
            feeds = enumerate(self._pins.feed)
            self.fixture.rig.drive({gpio: channels >> channel & 1 for channel, gpio in feeds})
            self._fed, self._changed_us = channels, self.fixture.read_clock_us()

    def imitate(self) -> None:
        """Split the sense lines from the outputs, for `show` to set. The outputs are sensed."""
        self._imitating = True
        self.fixture.rig.drive({self._pins.sense_outputs: 1})
        self.feed(_ALL)

    def show(self, lines_mv: Sequence[int]) -> None:
        self.draw([(level_mv - ZERO_MV) / MV_PER_MA for level_mv in lines_mv])

    def play(self, channel: int, line_mv: Sequence[float], step_ms: int) -> None:
        """Play a waveform on a sense line, until the equipment next changes that line."""
        top_mv = ZERO_MV + MV_PER_MA * _MOST_MA
        if channel not in range(CHANNELS) or not all(ZERO_MV <= mv <= top_mv for mv in line_mv):
            raise BenchError(f"a rig gives lines 0 to {CHANNELS - 1} {ZERO_MV} to {top_mv} mV")
        self.fixture.rig.play(self._pins.load[channel], [mv - ZERO_MV for mv in line_mv], step_ms)

    def check(self, now_us: int) -> None:
        """Raise an error if a load that was set to 0 mA carries a current."""
        settled = now_us > self._changed_us + _FOLLOWS_WITHIN_US
        if settled and self.fixture.has("loads") and not self._imitating:
            closed = sum(1 << channel for channel, ma in enumerate(self._draw_ma) if ma)
            if wrong := self._sensed & ~closed:
                raise BenchError(
                    f"{self.fixture.name}.rig: fault not injected: load {wrong.bit_length() - 1} "
                    "does not follow. Check its wiring."
                )

    def _sense(self, bit: int, _: int, level: int) -> None:
        self._sensed = self._sensed | bit if level else self._sensed & ~bit
        self.on_sensed(self._sensed)
