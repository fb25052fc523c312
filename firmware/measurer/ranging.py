"""Chooses a gain from how far the samples swing, wherever their bias lies (K2, K3)."""

from array import array

from micropython import const

from measurer.kernels import survey
from measurer.wire import FLAW_CLIPPED, FLAW_FAULT, FLAW_RANGING, RANGES

_MOST_BLOCKS = const(15)
# After a change: the block that it falls in, and the two that a burst filter remembers.
SETTLING_BLOCKS = const(3)
# This much of a swing may be the ADC's own noise, which no gain raises.
_NOISE_PEAK_COUNTS = const(24)
_USED_TENTHS = const(9)
# The parts of a burst's swing, of which one is left for ringing: to raise the gain, and to keep it.
_PARTS_TO_RAISE = const(6)
_PARTS_TO_KEEP = const(12)
# The coils share a signal, so one that swings this many times less than the other is dead.
_LOPSIDED = const(6)


class Swing:
    """One input's lowest, highest and mean sample in each of the latest blocks."""

    def __init__(self, samples: "array[int]", linear: "tuple[int, int]") -> None:
        self._samples = samples
        self._bottom, self._top = linear
        self._extremes = array("H", (0, 0))
        self._lows, self._highs, self._means = (
            array("H", bytes(2 * _MOST_BLOCKS)) for _ in range(3)
        )

    def note(self, at: int, count: int, slot: int) -> bool:
        """Say whether the block clipped."""
        self._means[slot] = survey(self._samples, at, count, self._extremes) // count
        low = self._lows[slot] = self._extremes[0]
        high = self._highs[slot] = self._extremes[1]
        return low <= self._bottom or high >= self._top

    def within(self, slot: int) -> int:
        """How far it swung in one block."""
        return self._highs[slot] - self._lows[slot]

    def is_mostly_steady(self, slots: int) -> bool:
        """Whether three fifths of the swing are there between the bursts too, as ripple is."""
        most, least = 0, self._top
        for slot in range(slots):
            swing = self.within(slot)
            most, least = max(most, swing), min(least, swing)
        return 5 * least > 3 * most

    def room(self, slots: int, parts: int, pilot: int, next_pilot: int) -> int:
        """By how many tenths the gain could be multiplied. The pilot does not grow with it."""
        low, high, total, least = self._top, 0, 0, self._top
        for slot in range(slots):
            low, high = min(low, self._lows[slot]), max(high, self._highs[slot])
            least = min(least, self.within(slot))
            total += self._means[slot]
        # The filters ring after a burst's edge, by an amount that differs from burst to burst.
        spare = (high - low - least) // parts - _NOISE_PEAK_COUNTS - pilot
        bias = total // slots
        return min(
            _USED_TENTHS * (self._top - bias - next_pilot) // max(high - bias + spare, 1),
            _USED_TENTHS * (bias - self._bottom - next_pilot) // max(bias - low + spare, 1),
        )


class Ranger:
    """Clipping takes the gain to its least at once. From there it rises in one step."""

    def __init__(
        self, swings: "list[Swing]", gains: "tuple[int, ...]", pilots: "list[int]"
    ) -> None:
        """`pilots` has the pilot's peak in each range, in counts."""
        self.range = 0
        self._swings = swings
        self._gains = gains
        self._pilots = pilots
        self._highest = RANGES - 1
        self.restart(_MOST_BLOCKS)

    def restart(self, blocks: int) -> None:
        """Forget the past, and judge by this many blocks from now on."""
        self._blocks = blocks
        self._settling = SETTLING_BLOCKS
        self._slot = self._seen = 0
        self._declined_room = -1

    def take_block(self, at: int, count: int, newest: bool) -> int:
        """The block's flaws. One that is not the newest was sampled before any recent change."""
        flaws = 0
        for swing in self._swings:
            if swing.note(at, count, self._slot):
                flaws = FLAW_CLIPPED
        self._slot = (self._slot + 1) % self._blocks
        self._seen = min(self._seen + 1, self._blocks)
        if flaws and self.range:
            # Not straight back to the range that clipped: that could go on for ever.
            self._highest, self.range = self.range - 1, 0
            self.restart(self._blocks)
        elif self._settling:
            self._settling -= newest
            self._seen = 0
            flaws |= FLAW_RANGING
        return flaws

    def has_settled(self) -> bool:
        """Whether all the blocks that it judges by were taken in the range in use."""
        return self._seen >= self._blocks

    def judge_swings(self) -> int:
        """FLAW_FAULT if in most blocks with a signal one input had it, and another next to none.

        FLAW_RANGING if no block had enough to tell. So small a signal has room for more gain.
        """
        idle = 2 * (self._pilots[self.range] + _NOISE_PEAK_COUNTS)
        telling = lopsided = 0
        for slot in range(self._blocks):
            first, last = self._swings[0].within(slot) - idle, self._swings[-1].within(slot) - idle
            if max(first, last) > _LOPSIDED * _NOISE_PEAK_COUNTS:
                telling += 1
                lopsided += max(first, last) > _LOPSIDED * min(first, last)
        if not telling:
            return FLAW_RANGING
        return FLAW_FAULT if 2 * lopsided > telling else 0

    def raise_gain(self) -> bool:
        """Go to the most gain that the signal leaves room for, and say whether that is a change."""
        if not self.has_settled():
            return False
        best, self._highest = self._highest, RANGES - 1
        if best <= self.range:
            return False
        # At the edge of a range, noise would sooner or later tip it, and cost a reading.
        room = self._room(_PARTS_TO_RAISE, self.range + 1)
        if abs(room - self._declined_room) <= self._declined_room >> 3:
            return False
        while best > self.range and not self._fits(best):
            best -= 1
        self._declined_room = room if best == self.range else -1
        if best == self.range:
            return False
        self.range, self._seen = best, 0
        return True

    def lower_gain(self) -> bool:
        """Step down if the next burst might clip, and say whether that is so."""
        if not self.range or not self.has_settled():
            return False
        if self._room(_PARTS_TO_KEEP, self.range) >= _USED_TENTHS:
            return False
        # Small bursts on a large ripple need all the gain that they can keep.
        if self._swings[0].is_mostly_steady(self._blocks):
            return False
        self.range, self._seen = self.range - 1, 0
        return True

    def _fits(self, wanted: int) -> bool:
        room = self._room(_PARTS_TO_RAISE, wanted)
        return 10 * self._gains[wanted] <= room * self._gains[self.range]

    def _room(self, parts: int, wanted: int) -> int:
        # The pilot's peak seldom falls quite on the signal's.
        pilot = self._pilots[self.range] * 7 >> 3
        room = 10 * self._gains[-1]
        for swing in self._swings:
            room = min(room, swing.room(self._blocks, parts, pilot, self._pilots[wanted]))
        return room
