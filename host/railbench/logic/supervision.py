"""Tracks one terminal for one logic side: round trips, stamps to echo, latest indications."""

from collections.abc import Container
from typing import NamedTuple

from railbench_protocol import Control, Indication, Verdict
from railbench_protocol.messages import CYCLE_MS, MAX_HELD_MS

MAX_INDICATION_AGE_MS = 750
_MISSES_TO_FAIL = 2
_CYCLES_REMEMBERED = MAX_HELD_MS // CYCLE_MS
_NO_ECHO = (0, 0, 0, 0)


class TimedIndication(NamedTuple):
    """An indication, with when its control message left and when it came back."""

    indication: Indication
    sent_ms: int
    received_ms: int


class Supervision:
    """Numbers the control messages for one terminal, and judges what comes back (T7, T10)."""

    def __init__(self, session: int) -> None:
        self._session = session
        self._sequence = 0
        self._sent_ms: dict[int, int] = {}
        self._heard: list[TimedIndication | None] = [None, None]
        self._answered = False
        self._misses = _MISSES_TO_FAIL

    @property
    def failed(self) -> bool:
        """Whether two cycles running had no answer in time, or there has been none yet."""
        return self._misses >= _MISSES_TO_FAIL

    @property
    def next_sequence(self) -> int:
        return self._sequence + 1

    def next_control(
        self,
        now_ms: int,
        plan: int,
        command: int,
        barred: int,
        clear: bool,
        unechoed: Container[int] = (),
    ) -> Control:
        """Close the last cycle and open the next. A failed terminal is commanded safe.

        The sides in `unechoed` get no stamp, so they answer the message and do not act on it.
        """
        if not self._answered:
            self._misses += 1
        self._answered = False
        self._sequence += 1
        self._sent_ms[self._sequence] = now_ms
        self._sent_ms.pop(self._sequence - _CYCLES_REMEMBERED, None)
        echoed = (None if side in unechoed else heard for side, heard in enumerate(self._heard))
        echoes = zip(*(_echo(heard, now_ms) for heard in echoed), strict=True)
        command = 0 if self.failed else command
        return Control(self._session, self._sequence, plan, command, barred, int(clear), *echoes)

    def take(self, side: int, indication: Indication, now_ms: int) -> Verdict:
        """Keep the first copy of a side's answer to a recent control message."""
        sent_ms = self._sent_ms.get(indication.sequence)
        if indication.session != self._session or sent_ms is None:
            return Verdict.STALE
        last = self._heard[side]
        if last is not None and indication.sequence <= last.indication.sequence:
            repeated = indication.sequence == last.indication.sequence
            return Verdict.REPEATED if repeated else Verdict.REORDERED
        self._heard[side] = TimedIndication(indication, sent_ms, now_ms)
        if indication.sequence == self._sequence and now_ms - sent_ms <= CYCLE_MS:
            self._answered = True
            self._misses = 0
        return Verdict.ACCEPTED

    def latest(self, side: int) -> TimedIndication | None:
        """The side's latest indication, however old."""
        return self._heard[side]

    def fresh(self, side: int, now_ms: int) -> TimedIndication | None:
        """The side's latest indication, unless it may be over 750 ms old (T6)."""
        heard = self._heard[side]
        if heard is None or now_ms - heard.sent_ms > MAX_INDICATION_AGE_MS:
            return None
        return heard


def _echo(heard: TimedIndication | None, now_ms: int) -> tuple[int, int, int, int]:
    if heard is None or now_ms - heard.received_ms > MAX_HELD_MS:
        return _NO_ECHO
    stamped = heard.indication
    return stamped.boot_id, stamped.stamp_s, stamped.stamp_ms, now_ms - heard.received_ms
