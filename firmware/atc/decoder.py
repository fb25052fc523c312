"""The aspect, from the receiver's modulation and its carrier detector (A5)."""

from micropython import const

from atc.rules import ASPECTS, CONFIRM_KMH, MODULATION_TOLERANCE_PER_MILLE, MODULATIONS
from atc.tachometer import COUNT_MASK, TIME_BITS, TIME_MASK
from atc.wire import ASPECT_STOP_02, ASPECT_STOP_03, ASPECT_UNKNOWN

# How long periods must agree. Noise can imitate two periods, so a higher limit needs more.
_BELIEVE_US = const(190_000)
_BELIEVE_HIGHER_US = const(480_000)
# How long a modulation that is no aspect must be regular to end 03, and the most that one period
# counts for, as a few slow ones are often alike by chance.
_REGULAR_US = const(600_000)
_MOST_PER_PERIOD_US = const(100_000)
# Past the longest gap at a section boundary.
_NO_CARRIER_MS = const(560)
_UNMODULATED_MS = const(640)
# What an edge takes off the steady time: over a period of any modulation that holds the carrier
# detector up. So a few stray edges do not hide 03 behind 02, which a press would release.
_EDGE_MS = const(140)
# Such a gap, a period of 10 Hz lost on each side of it, and the time to believe what follows.
_UNDECODED_MS = const(910)
# Within one turn of a stamp's clock. A period of 1.15 s would otherwise pass for 10 Hz.
_TIMED_MS = const(1000)

_PERIODS_US = tuple(
    (
        1_000_000_000 // (hz * (1000 + MODULATION_TOLERANCE_PER_MILLE)),
        1_000_000_000 // (hz * (1000 - MODULATION_TOLERANCE_PER_MILLE)),
        aspect,
    )
    for hz, aspect in MODULATIONS
)


class Decoder:
    def __init__(self) -> None:
        self._aspect = ASPECT_UNKNOWN
        self._stamp = -1
        # At most: the edge may be as old as the pass before the one that saw it.
        self._stamp_age_ms = _TIMED_MS
        self._candidate = ASPECT_UNKNOWN
        self._agreed_us = 0
        self._period_us = 0
        self._regular_us = 0
        self._carrier = 0
        self._steady_ms = 0
        self._undecoded_ms = 0

    def decode(self, stamp: int, carrier: int, elapsed_ms: int) -> int:
        if self._undecoded_ms < _UNDECODED_MS:
            self._undecoded_ms += elapsed_ms
        if self._stamp_age_ms < _TIMED_MS:
            self._stamp_age_ms += elapsed_ms
        if stamp != self._stamp:
            if self._stamp_age_ms < _TIMED_MS:
                self._take_stamp(stamp, elapsed_ms)
            else:
                self._candidate = ASPECT_UNKNOWN
            self._stamp, self._stamp_age_ms = stamp, elapsed_ms
            self._steady_ms = max(self._steady_ms - _EDGE_MS, 0)
        if carrier != self._carrier:
            self._steady_ms = 0
        elif self._steady_ms < (_UNMODULATED_MS if carrier else _NO_CARRIER_MS):
            self._steady_ms += elapsed_ms
        else:
            self._aspect = ASPECT_STOP_03 if carrier else ASPECT_STOP_02
            self._regular_us = 0
        self._carrier = carrier
        if self._undecoded_ms >= _UNDECODED_MS and self._aspect != ASPECT_STOP_03:
            self._aspect = ASPECT_STOP_02
        return self._aspect

    def _take_stamp(self, stamp: int, elapsed_ms: int) -> None:
        periods = ((stamp >> TIME_BITS) - (self._stamp >> TIME_BITS)) & COUNT_MASK
        span_us = (stamp - self._stamp) & TIME_MASK
        self._take_periods(_aspect_of(periods, span_us, elapsed_ms), span_us)
        if self._aspect == ASPECT_STOP_03 and periods:
            self._take_rhythm(span_us // periods, span_us)

    def _take_periods(self, found: int, span_us: int) -> None:
        if found != self._candidate:
            self._candidate, self._agreed_us = found, 0
        if found == ASPECT_UNKNOWN:
            return
        if self._agreed_us < _BELIEVE_HIGHER_US:
            self._agreed_us += span_us
        if self._agreed_us >= _BELIEVE_US:
            self._undecoded_ms = 0
            if found != self._aspect and (
                self._agreed_us >= _BELIEVE_HIGHER_US or not self._is_higher(found)
            ):
                self._aspect = found

    def _take_rhythm(self, period_us: int, span_us: int) -> None:
        """A press releases 02, so gaps and noise must not turn 03 into it, as they do the rest."""
        if abs(period_us - self._period_us) > period_us // 16:
            self._regular_us = 0
        else:
            self._regular_us += min(span_us, _MOST_PER_PERIOD_US)
        self._period_us = period_us
        if self._regular_us >= _REGULAR_US:
            self._aspect = ASPECT_STOP_02

    def _is_higher(self, aspect: int) -> bool:
        limit_kmh = ASPECTS[aspect][0]
        if self._aspect == ASPECT_STOP_03:
            return True
        return limit_kmh > ASPECTS[self._aspect][0] and limit_kmh > CONFIRM_KMH


def _aspect_of(periods: int, span_us: int, elapsed_ms: int) -> int:
    for shortest_us, longest_us, aspect in _PERIODS_US:
        if shortest_us * periods <= span_us <= longest_us * periods:
            # All but the first lie within this pass. A burst after a silence has only the mean.
            fits = shortest_us * (periods - 1) <= elapsed_ms * 1000
            return aspect if fits else ASPECT_UNKNOWN
    return ASPECT_UNKNOWN
