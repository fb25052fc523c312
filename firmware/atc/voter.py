"""Two out of three (A14). Channels are bits here: 1, 2 and 4."""

from micropython import const

from atc import wire
from atc.wire import (
    ASPECT_SPEED_30,
    ASPECT_STOP_01,
    ASPECT_STOP_02,
    ASPECT_STOP_03,
    ASPECT_UNKNOWN,
    VOTE_ABSTAIN,
    VOTE_BLIND,
    VOTE_FAILED,
)
from common.octets import get16

WHOLE_UNIT = const(7)
# How long a speed or an aspect may differ from the others': an ordinary slide of 2 s, with a
# measuring window and three heartbeats.
ASTRAY_MS = const(2600)

_DISAGREE_MS = const(500)
_SILENT_MS = const(500)
_SUSPECT_MS = const(300)
# The others may take this much longer to start.
_START_MS = const(3000)
# Speeds agree within a sixteenth, for wheels that wear apart, and this, for a heartbeat's age.
_AGREE_M_H = const(2000)
# The test pulses prove the P line. And no vote may outweigh one channel that finds a carrier.
_COMPARED_AS = {ASPECT_STOP_01: ASPECT_SPEED_30, ASPECT_STOP_03: ASPECT_STOP_02}


class Peer:
    """What another channel last said."""

    def __init__(self, channel: int) -> None:
        self.channel = channel
        self.bit = 1 << channel - 1
        self.speed_m_h = 0
        # The cut-outs in its first words, which are from before this channel started.
        self.remembered = 0
        self._heard = False
        self._odd_ms = 0
        self._astray_ms = 0
        self._suspect_ms = 0
        self._patience_ms = _START_MS
        self.forget(VOTE_ABSTAIN)

    def hear(self, state: bytes) -> None:
        self._patience_ms = _SILENT_MS
        self.vote = state[wire.ATC_STATE_VOTE]
        self.against = state[wire.ATC_STATE_AGAINST]
        self.cut_out = state[wire.ATC_STATE_CUT_OUT] & WHOLE_UNIT
        if not self._heard:
            self._heard, self.remembered = True, self.cut_out
        self.causes = get16(state, wire.ATC_STATE_CAUSES)
        self.brake = state[wire.ATC_STATE_BRAKE]
        aspect = self.aspect = state[wire.ATC_STATE_ASPECT]
        self.confirmed_aspect = aspect if state[wire.ATC_STATE_CONFIRMED] else ASPECT_UNKNOWN
        self._compared_aspect = _COMPARED_AS.get(aspect, aspect)
        # Any speed fits the low three bytes, which keeps it a small integer.
        at = wire.ATC_STATE_SPEED_M_H
        speed_m_h = state[at + 1] << 16 | get16(state, at + 2)
        self.speed_m_h = -speed_m_h if state[wire.ATC_STATE_BACKWARD] else speed_m_h

    def forget(self, vote: int) -> None:
        self.vote = vote
        self.against = self.cut_out = self.causes = self.brake = 0
        self.aspect = self.confirmed_aspect = self._compared_aspect = ASPECT_UNKNOWN

    def agrees(self, speed_m_h: int, compared_aspect: int) -> bool:
        return (
            compared_aspect == self._compared_aspect
            and abs(speed_m_h - self.speed_m_h) <= (abs(speed_m_h) >> 4) + _AGREE_M_H
        )

    def is_lost(self, odd: bool, astray: bool, elapsed_ms: int) -> bool:
        """Whether it has voted oddly, been astray, failed, or been silent for long enough."""
        if self._patience_ms <= 0:
            self.forget(VOTE_FAILED)
            self._suspect_ms = _SUSPECT_MS
            return True
        self._patience_ms -= elapsed_ms
        if self._suspect_ms > 0:
            self._suspect_ms -= elapsed_ms
        odd = odd or self.vote == VOTE_FAILED
        if (odd and self._odd_ms >= _DISAGREE_MS) or (astray and self._astray_ms >= ASTRAY_MS):
            self._suspect_ms = _SUSPECT_MS
            return True
        self._odd_ms = self._odd_ms + elapsed_ms if odd else 0
        self._astray_ms = self._astray_ms + elapsed_ms if astray else 0
        return False

    def is_outvoted(self, against: int, other: "Peer") -> bool:
        """The other may have acted on a vote that this channel has only just taken back."""
        if other.cut_out == self.bit and self._suspect_ms > 0:
            return True
        return bool(against & other.against & self.bit)


class Voter:
    def __init__(self, channel: int) -> None:
        self.bit = 1 << channel - 1
        self.peers = [Peer(each) for each in (1, 2, 3) if each != channel]
        self.against = 0
        # It stands while any channel remembers it: one that restarts is told by the others.
        self.cut_out = 0

    def step(self, vote: int, speed_m_h: int, aspect: int, elapsed_ms: int) -> None:
        """The speed is the wheel's, as in the frames."""
        first, second = self.peers
        if first.remembered | second.remembered:
            known = self.cut_out | first.remembered | second.remembered
            first.remembered = second.remembered = 0
            self._cut(WHOLE_UNIT if known & known - 1 else known)
        aspect = _COMPARED_AS.get(aspect, aspect)
        if not self.cut_out:
            self._among_three(
                vote, first.agrees(speed_m_h, aspect), second.agrees(speed_m_h, aspect), elapsed_ms
            )
        elif not self.cut_out & self.bit:
            other = second if self.cut_out == first.bit else first
            self._between_two(vote, other, other.agrees(speed_m_h, aspect), elapsed_ms)
        elif first.cut_out == WHOLE_UNIT or second.cut_out == WHOLE_UNIT:
            self._cut(WHOLE_UNIT)

    def _among_three(
        self, vote: int, first_agrees: bool, second_agrees: bool, elapsed_ms: int
    ) -> None:
        first, second = self.peers
        # Two channels with no speed are a common cause. They brake, and outvote nobody.
        sighted = vote != VOTE_BLIND
        against = 0
        if first.is_lost(
            sighted and vote == second.vote and _differ(vote, first),
            sighted and second_agrees and not first_agrees and second.vote != VOTE_BLIND,
            elapsed_ms,
        ):
            against = first.bit
        if second.is_lost(
            sighted and vote == first.vote and _differ(vote, second),
            sighted and first_agrees and not second_agrees and first.vote != VOTE_BLIND,
            elapsed_ms,
        ):
            against |= second.bit
        self.against = against
        if against == first.bit | second.bit:
            self._cut(WHOLE_UNIT)
        elif first.against & second.against & self.bit:
            self._cut(self.bit)
        elif first.is_outvoted(against, second):
            self._cut(first.bit)
        elif second.is_outvoted(against, first):
            self._cut(second.bit)

    def _between_two(self, vote: int, other: Peer, agrees: bool, elapsed_ms: int) -> None:
        astray = not agrees and vote != VOTE_BLIND
        if other.is_lost(_differ(vote, other), astray, elapsed_ms) or other.cut_out == WHOLE_UNIT:
            self._cut(WHOLE_UNIT)

    def _cut(self, channels: int) -> None:
        self.cut_out = channels
        self.against = 0 if channels & self.bit else channels


def _differ(vote: int, peer: Peer) -> bool:
    return vote != peer.vote and vote != VOTE_ABSTAIN and peer.vote != VOTE_ABSTAIN
