"""The aspect, from the receiver's modulation and its carrier detector (A5).

The state is the aspect shown. It starts as UNKNOWN, and is never 01, which the core makes of 30.
A run is a series of periods that are all one aspect's, or all alike and no aspect's, which is
heard as 02. A burst is a short run that could not raise the aspect. `_BY_RUN` says what each run
does to each state, and `_BY_WAIT` what happens when no run has come for a time.

Invariants:
- The aspect rises only on an unbroken run, and never soon after a burst. So of two codes by
  turns the lower stands, and noise raises nothing.
- A carrier that no run explains gives 03, whatever its gaps and stray edges. It does not give
  02, which a press would release.
- A steady carrier by turns with a code gives 03 too: as its first turn ends if that was long,
  and else early in its second.
- Only an aspect, a regular wrong frequency or the loss of the carrier ends 03.
- Modulation with no carrier means a broken carrier line, which would hide 03. That is a cause
  for braking until the line is seen high.

The times come from A5: a change is known within 1 s, and a gap of 0.5 s changes nothing.
The slowest aspect is 10 Hz, and the carrier detector holds for 60 ms.
"""

from micropython import const

from atc.rules import MODULATION_TOLERANCE_PER_MILLE, MODULATIONS
from atc.tachometer import COUNT_MASK, TIME_BITS, TIME_MASK
from atc.wire import (
    ASPECT_SPEED_30,
    ASPECT_SPEED_70,
    ASPECT_SPEED_110,
    ASPECT_SPEED_160,
    ASPECT_SPEED_210,
    ASPECT_STOP_02,
    ASPECT_STOP_03,
    ASPECT_UNKNOWN,
    CAUSE_NO_CARRIER,
)

# Two periods of 10 Hz. Noise can imitate those, so a higher limit needs five.
_BELIEVE_US = const(190_000)
_BELIEVE_HIGHER_US = const(480_000)
# How long a wrong frequency must be regular to end 03, and the most that one period counts for,
# as a few slow ones are often alike by chance.
_REGULAR_US = const(600_000)
_MOST_PER_PERIOD_US = const(100_000)
# Noise makes so many periods alike in a row less than once in an hour.
_ALIKE_PERIODS = const(4)
# How long a burst is remembered: longer than any turn that is not a change of signal.
_BURST_MS = const(1500)
# A turn of steady carrier: past the two periods of 10 Hz that a change of code can leave.
_PAUSE_MS = const(240)
# After a longer turn, and a burst of code, the next would be known too late for A11's brake.
_LONG_PAUSE_MS = const(440)
# Past the longest gap at a section boundary.
_NO_CARRIER_MS = const(560)
# Past the time for which 1 Hz holds the detector up.
_UNMODULATED_MS = const(640)
# Such a gap, a period of 10 Hz lost on each side of it, and the time to believe what follows.
_UNDECODED_MS = const(910)
# The rest of A5's second, less two passes.
_UNEXPLAINED_MS = const(950)
# A period of 10 Hz and a pass, within which a run goes on or ends.
_NEXT_EDGE_MS = const(120)
# A slow modulation drops the carrier at once: after a period of 10 Hz, the hold, and two passes.
_FIRST_DROP_MS = const(200)
# Within one turn of a stamp's clock. A period of 1.15 s would otherwise pass for 10 Hz.
_TIMED_MS = const(1000)

_KEEP = const(0)
_LOWER = const(1)  # after _BELIEVE_US, or two periods soon after a burst
_RAISE = const(2)  # after _BELIEVE_HIGHER_US
_END_03 = const(3)  # after _REGULAR_US
_HEARD = (
    ASPECT_STOP_02,
    ASPECT_SPEED_30,
    ASPECT_SPEED_70,
    ASPECT_SPEED_110,
    ASPECT_SPEED_160,
    ASPECT_SPEED_210,
)
# For each state, the move to each of _HEARD. 02 and 30 have one limit, and each needs a press.
_BY_RUN = {
    ASPECT_UNKNOWN: (_LOWER, _LOWER, _RAISE, _RAISE, _RAISE, _RAISE),
    ASPECT_STOP_03: (_END_03, _RAISE, _RAISE, _RAISE, _RAISE, _RAISE),
    ASPECT_STOP_02: (_KEEP, _LOWER, _RAISE, _RAISE, _RAISE, _RAISE),
    ASPECT_SPEED_30: (_LOWER, _KEEP, _RAISE, _RAISE, _RAISE, _RAISE),
    ASPECT_SPEED_70: (_LOWER, _LOWER, _KEEP, _RAISE, _RAISE, _RAISE),
    ASPECT_SPEED_110: (_LOWER, _LOWER, _LOWER, _KEEP, _RAISE, _RAISE),
    ASPECT_SPEED_160: (_LOWER, _LOWER, _LOWER, _LOWER, _KEEP, _RAISE),
    ASPECT_SPEED_210: (_LOWER, _LOWER, _LOWER, _LOWER, _LOWER, _KEEP),
}

_NO_CARRIER = const(0)
_UNMODULATED = const(1)
_UNEXPLAINED = const(2)
_UNDECODED = const(3)
# For each wait that has run out, in order of priority: the next state, and that from 03.
_BY_WAIT = (
    (ASPECT_STOP_02, ASPECT_STOP_02),
    (ASPECT_STOP_03, ASPECT_STOP_03),
    (ASPECT_STOP_03, ASPECT_STOP_03),
    (ASPECT_STOP_02, ASPECT_STOP_03),
)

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
        # CAUSE_NO_CARRIER, or 0.
        self.trouble = 0
        self._aspect = ASPECT_UNKNOWN
        self._stamp = -1
        # At most: the edge may be as old as the pass before the one that saw it.
        self._stamp_age_ms = _TIMED_MS
        self._heard = ASPECT_UNKNOWN
        self._run_us = 0
        self._run_periods = 0
        self._burst_ms = 0
        self._pause_burst_ms = 0
        self._period_us = 0
        self._alike = 0
        self._regular_us = 0
        self._carrier = 0
        self._carrier_age_ms = 0
        # The carrier comes with each edge, and drops between them: a modulation under 8 Hz.
        self._slow = False
        self._undecoded_ms = 0
        self._unexplained_ms = 0

    def decode(self, stamp: int, carrier: int, elapsed_ms: int) -> int:
        if self._undecoded_ms < _UNDECODED_MS:
            self._undecoded_ms += elapsed_ms
        if self._unexplained_ms < _UNEXPLAINED_MS:
            self._unexplained_ms += elapsed_ms
        if self._stamp_age_ms < _TIMED_MS:
            self._stamp_age_ms += elapsed_ms
        if self._carrier_age_ms < _UNMODULATED_MS:
            self._carrier_age_ms += elapsed_ms
        if self._burst_ms > 0:
            self._burst_ms -= elapsed_ms
        if self._pause_burst_ms > 0:
            self._pause_burst_ms -= elapsed_ms
        if stamp != self._stamp:
            self._end_pause(self._paused_ms() - elapsed_ms)
            if self._stamp_age_ms < _TIMED_MS:
                self._take_stamp(stamp, elapsed_ms)
            else:
                self._heard = ASPECT_UNKNOWN
            self._stamp, self._stamp_age_ms = stamp, elapsed_ms
            if self._carrier:
                self._slow = False
        if carrier != self._carrier:
            self._take_carrier(carrier, elapsed_ms)
        if self._pause_burst_ms > 0 and self._paused_ms() >= _PAUSE_MS:
            self._aspect, self._burst_ms = ASPECT_STOP_03, _BURST_MS
        wait = self._wait_run_out()
        if wait is not None:
            self._aspect = _BY_WAIT[wait][self._aspect == ASPECT_STOP_03]
            if wait == _NO_CARRIER:
                self._unexplained_ms = 0
            elif wait == _UNMODULATED:
                self._regular_us = self._pause_burst_ms = self._burst_ms = 0
        return self._aspect

    def hears(self, aspect: int) -> bool:
        """Whether that aspect's periods are coming now, believed or not."""
        return self._heard == aspect and self._stamp_age_ms <= _NEXT_EDGE_MS

    def _wait_run_out(self) -> "int | None":
        if not self._carrier:
            if self._carrier_age_ms >= _NO_CARRIER_MS:
                return _NO_CARRIER
        elif self._paused_ms() >= _UNMODULATED_MS:
            return _UNMODULATED
        if self._unexplained_ms >= _UNEXPLAINED_MS and not (
            self._slow or (self._heard >= ASPECT_SPEED_30 and self._stamp_age_ms <= _NEXT_EDGE_MS)
        ):
            return _UNEXPLAINED
        return _UNDECODED if self._undecoded_ms >= _UNDECODED_MS else None

    def _paused_ms(self) -> int:
        """How long there has been a carrier with no edge."""
        return min(self._stamp_age_ms, self._carrier_age_ms) if self._carrier else 0

    def _end_pause(self, paused_ms: int) -> None:
        """An edge has come since the last pass. A slow modulation drops the carrier first."""
        if _PAUSE_MS <= paused_ms < _UNMODULATED_MS:
            self._pause_burst_ms = _BURST_MS
        if paused_ms >= _LONG_PAUSE_MS:
            self._aspect = ASPECT_STOP_03

    def _take_carrier(self, carrier: int, elapsed_ms: int) -> None:
        if carrier:
            self.trouble = 0
            at_once = self._unexplained_ms - self._carrier_age_ms <= _FIRST_DROP_MS
            self._slow = self._stamp_age_ms <= 2 * elapsed_ms and (self._slow or at_once)
        self._carrier, self._carrier_age_ms = carrier, 0

    def _take_stamp(self, stamp: int, elapsed_ms: int) -> None:
        periods = ((stamp >> TIME_BITS) - (self._stamp >> TIME_BITS)) & COUNT_MASK
        span_us = (stamp - self._stamp) & TIME_MASK
        period_us = span_us // max(periods, 1)
        apart_us, self._period_us = abs(period_us - self._period_us), period_us
        if not periods or apart_us > period_us // 16:
            self._alike = self._regular_us = 0
        elif self._regular_us < _REGULAR_US:
            self._alike += 1
            self._regular_us += min(span_us, _MOST_PER_PERIOD_US)
        if self._alike >= _ALIKE_PERIODS and self._regular_us >= _BELIEVE_US:
            self._unexplained_ms = 0
        found = _aspect_of(periods, span_us, elapsed_ms)
        self._extend_run(
            found or (self._alike and ASPECT_STOP_02), periods if found else 1, span_us
        )
        if found and self._run_us >= _BELIEVE_US:
            self._undecoded_ms = 0
            # A transmitter's periods are this close, and two of noise are not.
            if apart_us <= period_us // 512:
                self._unexplained_ms = 0
            deaf = not self._carrier and self._carrier_age_ms >= _BELIEVE_US // 1000
            if deaf and self._run_us >= _BELIEVE_HIGHER_US:
                self.trouble = CAUSE_NO_CARRIER
        if self._heard and self._is_believed():
            self._aspect = self._heard

    def _extend_run(self, heard: int, periods: int, span_us: int) -> None:
        if heard != self._heard:
            short = self._run_periods >= 2 and self._run_us < _BELIEVE_HIGHER_US
            if self._heard and short and self._move() <= _LOWER:
                self._burst_ms = _BURST_MS
            self._heard, self._run_us, self._run_periods = heard, 0, 0
        if self._run_us < _BELIEVE_HIGHER_US:
            self._run_us += span_us
            self._run_periods += periods

    def _is_believed(self) -> bool:
        move, after_burst = self._move(), self._burst_ms > 0
        if move == _LOWER:
            return self._run_periods >= 2 and (after_burst or self._run_us >= _BELIEVE_US)
        if move == _RAISE:
            return self._run_us >= _BELIEVE_HIGHER_US and not after_burst
        return move == _END_03 and self._regular_us >= _REGULAR_US

    def _move(self) -> int:
        return _BY_RUN[self._aspect][_HEARD.index(self._heard)]


def _aspect_of(periods: int, span_us: int, elapsed_ms: int) -> int:
    for shortest_us, longest_us, aspect in _PERIODS_US:
        if shortest_us * periods <= span_us <= longest_us * periods:
            # All but the first lie within this pass. A burst after a silence has only the mean.
            fits = shortest_us * (periods - 1) <= elapsed_ms * 1000
            return aspect if fits else ASPECT_UNKNOWN
    return ASPECT_UNKNOWN
