"""One channel's decisions, with no I/O: stamps, levels and the time in; relays and a vote out."""

from micropython import const

from atc import wire
from atc.comparators import Bracket, Overspeed
from atc.decoder import Decoder
from atc.holds import LATCHES, UNMEASURED, Button, Confirmation, EmergencyLatch, RollbackLatch
from atc.rules import ASPECTS, BANDS, MAIN_SHARES, THIRD_SHARES
from atc.tachometer import Tachometer
from atc.voter import WHOLE_UNIT, Voter
from atc.wire import (
    ASPECT_SPEED_30,
    ASPECT_STOP_01,
    ASPECT_UNKNOWN,
    CAUSE_CUT_OUT,
    CAUSE_OVERSPEED,
    CAUSE_POWER_UP,
    CAUSE_UNCONFIRMED,
    VOTE_ABSTAIN,
    VOTE_BLIND,
    VOTE_CLEAR,
    VOTE_FAILED,
    VOTE_OVER,
)

# The outputs, as bits in the order of `Outputs`. Channel 3 has a trip in place of the first.
_SERVICE_RELEASE = _TRIP = 1
_EMERGENCY_RELEASE = const(2)
_AGAINST_FIRST = const(4)
_AGAINST_SECOND = const(8)
_SYNC = const(16)
_BAND_OUTPUTS = tuple(((1 << max(band - 1, 0)) - 1) << 5 for band in range(len(BANDS)))
# Every other cause asks for the emergency brake.
_SERVICE_CAUSES = CAUSE_OVERSPEED | CAUSE_UNCONFIRMED


class Inputs:
    """What the loop read in this pass. `sync` has a bit for each channel that sends it."""

    def __init__(self) -> None:
        self.generator = self.excitation = self.modulation = 0
        self.carrier = self.p_point = self.button = self.sync = 0


class ThirdChannel:
    """It compares the speed with the limit, and votes. That is all (A12)."""

    def __init__(self, channel: int, wheel_mm: int) -> None:
        self.channel = channel
        self.tachometer = Tachometer(wheel_mm)
        self.voter = Voter(channel)
        self.bracket = Bracket()
        self.aspect = ASPECT_UNKNOWN
        self.causes = CAUSE_POWER_UP
        self.brake = wire.BRAKE_NONE
        self.confirmed = False
        self.vote = VOTE_ABSTAIN
        self.sync = 0
        self.outputs = 0
        self._decoder = Decoder()
        self._overspeed = Overspeed(THIRD_SHARES, False)
        self._limit_kmh = 0
        self.failures = 0

    def fail(self, cause: int) -> None:
        self.failures |= cause

    def step(self, inputs: Inputs, elapsed_ms: int) -> None:
        trouble = self.tachometer.measure(inputs.generator, inputs.excitation)
        aspect = self._decoder.decode(inputs.modulation, inputs.carrier, elapsed_ms)
        if aspect != self.aspect:
            self._show(aspect)
        self._compare(trouble, inputs.sync, elapsed_ms)
        if self.voter.cut_out == WHOLE_UNIT:
            self.outputs = _TRIP

    def _show(self, aspect: int) -> None:
        self.aspect = aspect
        self._limit_kmh = ASPECTS[aspect][0]
        self._overspeed.restart()

    def _compare(self, trouble: int, sync: int, elapsed_ms: int) -> None:
        """Sets the causes, the vote and the outputs that all three channels have."""
        voter, overspeed = self.voter, self._overspeed
        sync = self.sync = sync & ~voter.cut_out
        speed_m_h = self.tachometer.speed_m_h
        # Under 03 there is no limit to compare with, so the comparator never settles, nor votes.
        over = self._limit_kmh and overspeed.compare(
            speed_m_h, self._limit_kmh, (sync + 1) >> 1, elapsed_ms
        )
        causes = trouble | self.failures
        if self.aspect == ASPECT_UNKNOWN:
            causes, vote = self.failures | CAUSE_POWER_UP, VOTE_ABSTAIN
        elif self.tachometer.in_doubt:
            vote = VOTE_ABSTAIN
        elif trouble:
            vote = VOTE_BLIND
        elif overspeed.settling_ms > 0:
            vote = VOTE_ABSTAIN
        else:
            vote = VOTE_OVER if over else VOTE_CLEAR
        if over and not trouble:
            causes |= CAUSE_OVERSPEED
        if self.failures:
            vote = VOTE_FAILED
        voter.step(vote, elapsed_ms)
        if voter.cut_out & voter.bit:
            causes, vote = causes | CAUSE_CUT_OUT, VOTE_FAILED
        self.causes, self.vote, self.outputs = causes, vote, 0
        first, second = voter.peers
        if voter.against & first.bit:
            self.outputs |= _AGAINST_FIRST
        if voter.against & second.bit:
            self.outputs |= _AGAINST_SECOND


class MainChannel(ThirdChannel):
    """Channels 1 and 2 also keep the bands and the holds, send sync, and drive the brake."""

    def __init__(self, channel: int, wheel_mm: int) -> None:
        super().__init__(channel, wheel_mm)
        self.brake = wire.BRAKE_EMERGENCY
        self._overspeed = Overspeed(MAIN_SHARES, True)
        self._button = Button()
        self._confirmation = Confirmation(self._button)
        self._emergency = EmergencyLatch()
        self._rollback = RollbackLatch(self._button)

    def step(self, inputs: Inputs, elapsed_ms: int) -> None:
        trouble = self.tachometer.measure(inputs.generator, inputs.excitation)
        # A band left over from the last speed would keep the brake weak all the way to a stop.
        if not self.bracket.follow(0 if trouble & UNMEASURED else self.tachometer.speed_m_h):
            self.fail(wire.CAUSE_COMPARATOR)
        aspect = self._decoder.decode(inputs.modulation, inputs.carrier, elapsed_ms)
        if aspect == ASPECT_SPEED_30 and (inputs.p_point or self.aspect == ASPECT_STOP_01):
            aspect = ASPECT_STOP_01
        if aspect != self.aspect:
            self._show(aspect)
            self._confirmation.renew(aspect)
        self._button.sample(inputs.button, elapsed_ms)
        held = self._hold(trouble, elapsed_ms)
        self._compare(trouble, inputs.sync, elapsed_ms)
        causes = self.causes = self.causes | held
        if self.vote != VOTE_FAILED:
            self.outputs |= _BAND_OUTPUTS[self.bracket.band] | (causes & CAUSE_OVERSPEED and _SYNC)
        if causes & ~_SERVICE_CAUSES:
            self.brake = wire.BRAKE_EMERGENCY
        elif causes:
            self.brake = wire.BRAKE_SERVICE
            self.outputs |= _EMERGENCY_RELEASE
        else:
            self.brake = wire.BRAKE_NONE
            self.outputs |= _EMERGENCY_RELEASE | _SERVICE_RELEASE

    def _hold(self, trouble: int, elapsed_ms: int) -> int:
        """The causes that outlast a comparison."""
        speed_m_h, band_kmh, aspect = self.tachometer.speed_m_h, self.bracket.kmh, self.aspect
        confirmation, other = self._confirmation, self.voter.peers[0]
        trusted = not self.voter.cut_out & other.bit
        if confirmation.awaited and not trouble:
            shared = trusted and other.confirmed_aspect == aspect
            if confirmation.take(band_kmh, speed_m_h, shared, elapsed_ms):
                self._overspeed.restart()
        self.confirmed = confirmation.given
        if trouble or self._rollback.causes:
            self._rollback.step(speed_m_h, trouble)
        latches = other.causes & LATCHES if trusted else 0
        self._emergency.share(latches, aspect, speed_m_h, self._overspeed.over, elapsed_ms)
        return (
            self._emergency.step(aspect, band_kmh, trouble, elapsed_ms)
            | self._rollback.causes
            | (CAUSE_UNCONFIRMED if confirmation.awaited else 0)
        )
