"""One channel's decisions, with no I/O: stamps, levels and the time in; relays and a vote out.

All three channels decide alike. They differ in their relays: 1 and 2 energise theirs to release
the brake, and 3 energises its own to cut the wires that those feed.

State            Values                                 Transitions
aspect           unknown, 03, 02, 01, 30, 70 ... 210    decoder.py, and `_read_signal` for 01
band             0, 5, 30, 70, 110, 160, 210            rules.BANDS
confirmation     no hold, awaited, claimed, given       holds._CONFIRMATION
emergency latch  free, or its causes                    rules.ASPECTS sets it, and a stop frees it
roll-back latch  free, rolled back, direction lost      holds._ROLLBACK
cut-outs         none, one channel, the whole unit      voter.py: only ever to the right
memory           clear, caution, tripped, rolled back   `_MEMORIES`

The causes that stand give the brake by `_BRAKES`, and that gives the relays by `_MAIN_RELAYS` or
`_THIRD_RELAYS`.

Invariants:
- A main channel releases a brake only while it has no cause for it. It starts with one.
- Every comparison and every release uses the guarded speed, never a sliding wheel's (slide.py).
- Channel 3 never brakes alone while both others serve (A12). It joins their brake, and stays until
  its own cause is gone. Once it is against one of them, it brakes by itself.
- What the memory holds is never less than the latches that stand, so a restart releases none.
- A failure is for good, and stops the enable.

Limits, bands and shares are the requirements' and the original's, in rules.py. Each time here
has its reason beside it.
"""

from micropython import const

from atc.comparators import Bracket, Overspeed
from atc.decoder import Decoder
from atc.holds import LATCHES, UNMEASURED, Button, Confirmation, EmergencyLatch, RollbackLatch
from atc.p_line import PLine
from atc.rules import ASPECTS, BANDS
from atc.slide import SLIDE_MS, SlideGuard
from atc.tachometer import Tachometer
from atc.voter import WHOLE_UNIT, Voter
from atc.wire import (
    ASPECT_SPEED_30,
    ASPECT_STOP_01,
    ASPECT_STOP_02,
    ASPECT_STOP_03,
    ASPECT_UNKNOWN,
    BRAKE_EMERGENCY,
    BRAKE_NONE,
    BRAKE_SERVICE,
    CAUSE_COMPARATOR,
    CAUSE_CUT_OUT,
    CAUSE_OVERSPEED,
    CAUSE_POWER_UP,
    CAUSE_REMEMBERED,
    CAUSE_ROLLED_BACK,
    CAUSE_UNCONFIRMED,
    CAUSE_UNPROVED,
    VOTE_ABSTAIN,
    VOTE_BLIND,
    VOTE_CLEAR,
    VOTE_FAILED,
    VOTE_OVER,
)

# Places in the mask that `Outputs` drives, after the brake's two relays.
_AGAINST_BIT = const(2)
_BANDS_BIT = const(4)
_SYNC_BIT = const(9)

# The first row with a cause that stands gives the brake.
_BRAKES = (
    (~(CAUSE_OVERSPEED | CAUSE_UNCONFIRMED), BRAKE_EMERGENCY),
    (CAUSE_OVERSPEED | CAUSE_UNCONFIRMED, BRAKE_SERVICE),
)
# For no brake, service and emergency: the SERVICE pin in bit 0, and the EMERGENCY pin in bit 1.
# On channel 3 the first is the trip, which cuts both wires, and the second cuts the service wire.
_MAIN_RELAYS = (0b11, 0b10, 0b00)
_THIRD_RELAYS = (0b00, 0b10, 0b11)
_BAND_RELAYS = tuple(((1 << max(band - 1, 0)) - 1) << _BANDS_BIT for band in range(len(BANDS)))

_CLEAR = const(0)
_CAUTION = const(1)
_TRIPPED = const(2)
_ROLLED_BACK = const(3)
# Under the 5 km/h that count as a stop.
_MOVING_M_H = const(4000)
# The first row with a cause that stands gives the memory. Then come the causes that a restart
# makes of it. With none, it is _CAUTION while the train moves or is past a P point. After any but
# _CLEAR, 30 is taken for 01, and a wheel may be sliding: the power-up brake itself can start that.
_MEMORIES = (
    (CAUSE_ROLLED_BACK, _ROLLED_BACK, CAUSE_ROLLED_BACK),
    (LATCHES, _TRIPPED, CAUSE_REMEMBERED),
)


class Inputs:
    """What the loop read in this pass. `sync` has a bit for each channel that sends it."""

    def __init__(self) -> None:
        self.generator = self.excitation = self.modulation = self.p_point = 0
        self.carrier = self.button = self.sync = 0


class VotingChannel:
    """What all three channels do: find the causes for braking, and vote."""

    def __init__(self, channel: int, wheel_mm: int, memory: int) -> None:
        self.channel = channel
        self.tachometer = Tachometer(wheel_mm)
        self.guard = SlideGuard()
        self.voter = Voter(channel)
        self.bracket = Bracket()
        self.aspect = ASPECT_UNKNOWN
        self.causes = CAUSE_POWER_UP
        self.brake = BRAKE_NONE
        self.confirmed = False
        self.vote = VOTE_ABSTAIN
        self.sync = 0
        self.outputs = 0
        self.memory = memory
        self.failures = 0
        self._decoder = Decoder()
        self._p_line = PLine()
        self._overspeed = Overspeed(channel != 3)
        self._button = Button()
        self._confirmation = Confirmation(self._button)
        restored = sum(causes for _, code, causes in _MEMORIES if code == memory)
        self._emergency = EmergencyLatch(restored & LATCHES)
        self._rollback = RollbackLatch(self._button, restored & CAUSE_ROLLED_BACK)
        self._past_p_point = memory != _CLEAR
        self._unsure_ms = 0 if memory == _CLEAR else SLIDE_MS

    def fail(self, cause: int) -> None:
        self.failures |= cause

    def step(self, inputs: Inputs, elapsed_ms: int) -> None:
        tachometer = self.tachometer
        trouble = tachometer.measure(inputs.generator, inputs.excitation)
        # A band left over from the last speed would keep the brake weak all the way to a stop.
        unmeasured = trouble & UNMEASURED
        speed_m_h = self.guard.follow(0 if unmeasured else tachometer.speed_m_h, elapsed_ms)
        if not self.bracket.follow(0 if unmeasured else speed_m_h):
            self.fail(CAUSE_COMPARATOR)
        self._read_signal(inputs, elapsed_ms)
        trouble |= self._decoder.trouble
        self._button.sample(inputs.button, elapsed_ms)
        held = self._hold(trouble, elapsed_ms)
        causes = self._compare(trouble, inputs.sync, elapsed_ms) | held
        self.causes = causes
        self._remember(causes)
        self._drive(_brake_for(causes) if causes else BRAKE_NONE)
        against, peers = self.voter.against, self.voter.peers
        if against:
            self.outputs |= (1 if against == peers[0].bit else 2) << _AGAINST_BIT

    def _drive(self, wanted: int) -> None:
        """Sets the brake, and the outputs but for the votes against."""
        raise NotImplementedError

    def _read_signal(self, inputs: Inputs, elapsed_ms: int) -> None:
        p_line = self._p_line
        p_line.sample(inputs.p_point, elapsed_ms)
        if p_line.is_dead:
            self.fail(CAUSE_UNPROVED)
        aspect = self._decoder.decode(inputs.modulation, inputs.carrier, elapsed_ms)
        if p_line.at_point or self._past_p_point:
            # The P point may come before its 30 is believed.
            if aspect == ASPECT_SPEED_30 or self._decoder.hears(ASPECT_SPEED_30):
                self._past_p_point = True
            elif aspect != ASPECT_UNKNOWN:
                self._past_p_point = False
            if aspect == ASPECT_SPEED_30:
                aspect = ASPECT_STOP_01
        # A restart or a dip of the receiver can make a 01, so each P point has a hold of its own.
        if aspect != self.aspect or (p_line.point_begins and aspect == ASPECT_STOP_01):
            self.aspect = aspect
            self._overspeed.restart()
            self._confirmation.renew(aspect)

    def _hold(self, trouble: int, elapsed_ms: int) -> int:
        """The causes that outlast a comparison."""
        speed_m_h, band_kmh, aspect = self.guard.speed_m_h, self.bracket.kmh, self.aspect
        confirmation, strictest = self._confirmation, aspect
        latches = seconds = rolled = 0
        for peer in self.voter.peers:
            if not self.voter.cut_out & peer.bit:
                latches |= peer.causes & LATCHES
                rolled += peer.causes & CAUSE_ROLLED_BACK != 0
                seconds += peer.confirmed_aspect == aspect
                # A broken carrier line makes 02 of 03.
                if aspect == ASPECT_STOP_02 and peer.aspect == ASPECT_STOP_03:
                    strictest = ASPECT_STOP_03
        unsure = self._unsure_ms > 0
        if confirmation.awaited and confirmation.take(
            band_kmh, trouble or unsure, seconds, elapsed_ms
        ):
            self._overspeed.restart()
        self.confirmed = confirmation.claimed
        held = CAUSE_UNCONFIRMED if confirmation.awaited else 0
        if unsure:
            self._unsure_ms -= elapsed_ms
            # It may have restarted in a slide, with no speed from before to hold.
            held |= 0 if ASPECTS[aspect][1] else CAUSE_POWER_UP
        if trouble or self._rollback.causes:
            self._rollback.step(self.tachometer.speed_m_h, speed_m_h, trouble, rolled, elapsed_ms)
        self._emergency.share(latches, aspect, speed_m_h, self._overspeed.over, elapsed_ms)
        latched = self._emergency.step(
            strictest, band_kmh, unsure or trouble & UNMEASURED, elapsed_ms
        )
        return held | latched | self._rollback.causes

    def _compare(self, trouble: int, sync: int, elapsed_ms: int) -> int:
        """Votes, and gives the causes that last only as long as their reason."""
        voter, overspeed, limit_kmh = self.voter, self._overspeed, ASPECTS[self.aspect][0]
        if 0 < voter.cut_out <= 2:
            # Channel 3 stands in for a main channel. Having no sync line, it uses its frames.
            overspeed.is_main = True
            third = voter.peers[1]
            if third.channel == 3 and third.causes & CAUSE_OVERSPEED:
                sync |= third.bit
        sync = self.sync = sync & ~voter.cut_out
        # Under 03 there is no limit to compare with, so the comparator never settles, nor votes.
        over = limit_kmh and overspeed.compare(
            self.guard.speed_m_h, limit_kmh, (sync + 1) >> 1, elapsed_ms
        )
        causes = trouble | self.failures
        if self.aspect == ASPECT_UNKNOWN:
            causes, vote = self.failures | CAUSE_POWER_UP, VOTE_ABSTAIN
        elif self.tachometer.in_doubt:
            vote = VOTE_ABSTAIN
        elif trouble:
            vote = VOTE_BLIND
        elif overspeed.settling_ms > 0 or self.guard.in_doubt:
            vote = VOTE_ABSTAIN
        else:
            vote = VOTE_OVER if over else VOTE_CLEAR
        if over and not trouble:
            causes |= CAUSE_OVERSPEED
        if self.failures:
            vote = VOTE_FAILED
        voter.step(vote, self.tachometer.speed_m_h, self.aspect, elapsed_ms)
        if voter.cut_out & voter.bit:
            causes, vote = causes | CAUSE_CUT_OUT, VOTE_FAILED
        self.vote = vote
        return causes

    def _remember(self, causes: int) -> None:
        if causes:
            for kept, code, _ in _MEMORIES:
                if causes & kept:
                    self.memory = code
                    return
        moving = self.guard.speed_m_h >= _MOVING_M_H or self._unsure_ms > 0
        self.memory = _CAUTION if moving or self._past_p_point else _CLEAR


class MainChannel(VotingChannel):
    """Channels 1 and 2 release the brake, set its rate, and send sync."""

    def _drive(self, wanted: int) -> None:
        self.brake, self.outputs = wanted, _MAIN_RELAYS[wanted]
        if self.vote != VOTE_FAILED:
            self.outputs |= _BAND_RELAYS[self.bracket.band]
            if self.causes & CAUSE_OVERSPEED:
                self.outputs |= 1 << _SYNC_BIT


class ThirdChannel(VotingChannel):
    """Channel 3 backs the others' brake, so that no welded contact of theirs holds it off."""

    def _drive(self, wanted: int) -> None:
        voter = self.voter
        if voter.cut_out == voter.bit:
            self.brake = BRAKE_NONE
        elif voter.against or voter.cut_out == WHOLE_UNIT:
            self.brake = wanted
        else:
            first, second = voter.peers
            self.brake = min(wanted, max(self.brake, first.brake, second.brake))
        self.outputs = _THIRD_RELAYS[self.brake]


def _brake_for(causes: int) -> int:
    for kinds, brake in _BRAKES:
        if causes & kinds:
            return brake
    return BRAKE_NONE
