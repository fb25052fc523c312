"""Two out of three (A14). Channels are bits here: 1, 2 and 4."""

from micropython import const

from atc import wire
from atc.wire import ASPECT_UNKNOWN, VOTE_ABSTAIN, VOTE_BLIND, VOTE_FAILED
from common.octets import get16

WHOLE_UNIT = const(7)

_DISAGREE_MS = const(500)
_SILENT_MS = const(500)
_SUSPECT_MS = const(300)
# The others may take this much longer to start.
_START_MS = const(3000)


class Peer:
    """What another channel last said."""

    def __init__(self, channel: int) -> None:
        self.channel = channel
        self.bit = 1 << channel - 1
        self._odd_ms = 0
        self._suspect_ms = 0
        self._patience_ms = _START_MS
        self.forget(VOTE_ABSTAIN)

    def hear(self, state: bytes) -> None:
        self._patience_ms = _SILENT_MS
        self.vote = state[wire.ATC_STATE_VOTE]
        self.against = state[wire.ATC_STATE_AGAINST]
        self.cut_out = state[wire.ATC_STATE_CUT_OUT]
        self.causes = get16(state, wire.ATC_STATE_CAUSES)
        confirmed = state[wire.ATC_STATE_CONFIRMED]
        self.confirmed_aspect = state[wire.ATC_STATE_ASPECT] if confirmed else ASPECT_UNKNOWN

    def forget(self, vote: int) -> None:
        self.vote = vote
        self.against = self.cut_out = self.causes = 0
        self.confirmed_aspect = ASPECT_UNKNOWN

    def is_lost(self, odd: bool, elapsed_ms: int) -> bool:
        """Whether it has been the odd one out, failed, or silent for long enough."""
        if self._patience_ms <= 0:
            self.forget(VOTE_FAILED)
            self._suspect_ms = _SUSPECT_MS
            return True
        self._patience_ms -= elapsed_ms
        if self._suspect_ms > 0:
            self._suspect_ms -= elapsed_ms
        if not odd and self.vote != VOTE_FAILED:
            self._odd_ms = 0
            return False
        if self._odd_ms < _DISAGREE_MS:
            self._odd_ms += elapsed_ms
            return False
        self._suspect_ms = _SUSPECT_MS
        return True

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
        # Kept until the unit is switched off: a channel that restarts is told by the others.
        self.cut_out = 0

    def step(self, vote: int, elapsed_ms: int) -> None:
        first, second = self.peers
        if not self.cut_out:
            self._among_three(vote, first, second, elapsed_ms)
        elif not self.cut_out & self.bit:
            self._between_two(vote, second if self.cut_out == first.bit else first, elapsed_ms)

    def _among_three(self, vote: int, first: Peer, second: Peer, elapsed_ms: int) -> None:
        # Two channels with no speed are a common cause. They brake, and outvote nobody.
        sighted = vote != VOTE_BLIND
        against = 0
        if first.is_lost(sighted and vote == second.vote and _differ(vote, first), elapsed_ms):
            against = first.bit
        if second.is_lost(sighted and vote == first.vote and _differ(vote, second), elapsed_ms):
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

    def _between_two(self, vote: int, other: Peer, elapsed_ms: int) -> None:
        if other.is_lost(_differ(vote, other), elapsed_ms) or other.cut_out == WHOLE_UNIT:
            self._cut(WHOLE_UNIT)

    def _cut(self, channels: int) -> None:
        self.cut_out = channels
        self.against = 0 if channels & self.bit else channels


def _differ(vote: int, peer: Peer) -> bool:
    return vote != peer.vote and vote != VOTE_ABSTAIN and peer.vote != VOTE_ABSTAIN
