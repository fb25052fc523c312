"""What holds the brake once its cause has passed (A1, A7, A8). core.py lists the states."""

from micropython import const

from atc.rules import ASPECTS, CONFIRM_KMH
from atc.voter import ASTRAY_MS
from atc.wire import (
    ASPECT_STOP_03,
    CAUSE_ABSOLUTE_STOP,
    CAUSE_EMERGENCY_SPEED,
    CAUSE_NO_EXCITATION,
    CAUSE_NO_PULSES,
    CAUSE_REMEMBERED,
    CAUSE_ROLLED_BACK,
)

LATCHES = CAUSE_EMERGENCY_SPEED | CAUSE_ABSOLUTE_STOP | CAUSE_REMEMBERED
UNMEASURED = CAUSE_NO_PULSES | CAUSE_NO_EXCITATION

# The measured speed lags by about 60 ms, so a press at exactly 30 km/h must outlast that.
_PRESS_COUNTS_MS = const(100)
# For another channel to find the same press good, and to say so even if one frame is lost.
_SECONDED_MS = const(400)
# By then the others have begun the same hold, and have taken back what they said of the last.
_RENEWED_MS = const(200)
# Longer than a dropout of the pulses can pass for a stop.
_STOPPED_MS = const(140)
# Longer than it takes to cut a failed channel out, so that its false latch goes with it.
_LATCH_SHARED_MS = ASTRAY_MS + 900
# Further apart than the smallest and the largest wheel setting.
_PLAUSIBLE_PER_MILLE = const(900)
# 1 km/h, set to one side as the bands are. Near 10 km/h the generator's frequency folds.
_ROLLED_BACK_M_H = const(-1012)
_NEAR_FOLD_M_H = const(-6000)
_AT_REST_M_H = const(100)

_NO_HOLD = const(0)
_AWAITED = const(1)
_CLAIMED = const(2)
_GIVEN = const(3)
# For each state of a confirmation, the next: on a good press here; when one other channel has
# one; when both have; and when a claim has waited too long for either.
_CONFIRMATION = (
    (_NO_HOLD, _NO_HOLD, _NO_HOLD, _NO_HOLD),
    (_CLAIMED, _AWAITED, _GIVEN, _AWAITED),
    (_CLAIMED, _GIVEN, _GIVEN, _AWAITED),
    (_GIVEN, _GIVEN, _GIVEN, _GIVEN),
)
_PRESSED = const(0)
_UNSECONDED = const(3)

_FREE = const(0)
_ROLLED = const(1)
_LOST = const(2)
# For each state of the roll-back latch, the next: on rolling back; on nearing the fold, past
# which the direction is lost; and on a press at rest.
_ROLLBACK = (
    (_ROLLED, _LOST, _FREE),
    (_ROLLED, _LOST, _FREE),
    (_LOST, _LOST, _LOST),
)
_ROLLS = const(0)
_NEARS_FOLD = const(1)
_PRESSED_AT_REST = const(2)


class Button:
    def __init__(self) -> None:
        self.press_age_ms = _PRESS_COUNTS_MS + 1
        # The latest samples, one a bit. It starts down, so that it must be seen up first.
        self._samples = 0b1111
        self._down = True

    def sample(self, level: int, elapsed_ms: int) -> None:
        samples = self._samples = (self._samples << 1 | level) & 0b1111
        if self.press_age_ms <= _PRESS_COUNTS_MS:
            self.press_age_ms += elapsed_ms
        if not samples & 0b111:
            self._down = False
        elif samples & 0b11 == 0b11 and not self._down:
            self._down = True
            self.press_age_ms = 0


class Confirmation:
    """The hold under 30, 01 and 02. Two channels must see the press, so one wire makes none."""

    def __init__(self, button: Button) -> None:
        self.awaited = False
        self.claimed = False
        self._button = button
        self._state = _NO_HOLD
        self._aspect_age_ms = 0
        self._claim_age_ms = 0

    def renew(self, aspect: int) -> None:
        self._enter(_AWAITED if ASPECTS[aspect][1] else _NO_HOLD)
        self._aspect_age_ms = 0

    def take(self, band_kmh: int, trouble: int, seconds: int, elapsed_ms: int) -> bool:
        """While it is awaited. `seconds` is how many others claim it. True as it is given."""
        if self._aspect_age_ms < _RENEWED_MS:
            self._aspect_age_ms += elapsed_ms
        age_ms = self._button.press_age_ms
        is_new = age_ms <= _PRESS_COUNTS_MS and age_ms < self._aspect_age_ms
        if is_new and band_kmh < CONFIRM_KMH and not trouble:
            self._claim_age_ms = 0
            self._move(_PRESSED)
        if seconds and self._aspect_age_ms >= _RENEWED_MS:
            self._move(seconds)
        if self._claim_age_ms < _SECONDED_MS:
            self._claim_age_ms += elapsed_ms
        else:
            self._move(_UNSECONDED)
        return not self.awaited

    def _move(self, event: int) -> None:
        self._enter(_CONFIRMATION[self._state][event])

    def _enter(self, state: int) -> None:
        self._state = state
        self.awaited = _AWAITED <= state <= _CLAIMED
        self.claimed = state >= _CLAIMED


class EmergencyLatch:
    """Its state is its causes, which add up until the train has stopped under another aspect."""

    def __init__(self, causes: int) -> None:
        self.causes = causes
        self._stopped_ms = 0
        self._shared_ms = 0

    def share(
        self, causes: int, aspect: int, speed_m_h: int, agreed: bool, elapsed_ms: int
    ) -> None:
        """Take over the others' latch, if it is plausible or has long been left in service.

        `agreed` is whether this one finds overspeed too, for as long as which no vote cuts one out.
        """
        if not causes:
            self._shared_ms = 0
            return
        if not agreed and self._shared_ms < _LATCH_SHARED_MS:
            self._shared_ms += elapsed_ms
        plausible = speed_m_h >= ASPECTS[aspect][2] * _PLAUSIBLE_PER_MILLE
        if not self._stopped_ms and (plausible or self._shared_ms >= _LATCH_SHARED_MS):
            self.causes |= causes

    def step(self, aspect: int, band_kmh: int, unsure: int, elapsed_ms: int) -> int:
        """While it is `unsure` of the speed, the train has not stopped."""
        if band_kmh >= ASPECTS[aspect][2]:
            stop = aspect == ASPECT_STOP_03
            self.causes |= CAUSE_ABSOLUTE_STOP if stop else CAUSE_EMERGENCY_SPEED
        if band_kmh or unsure:
            self._stopped_ms = 0
        elif self._stopped_ms < _STOPPED_MS:
            self._stopped_ms += elapsed_ms
        elif aspect != ASPECT_STOP_03:
            self.causes = 0
        return self.causes


class RollbackLatch:
    """Holds the emergency brake after a roll back, until a press at rest."""

    def __init__(self, button: Button, causes: int) -> None:
        self.causes = causes
        self._button = button
        self._state = _ROLLED if causes else _FREE
        self._both_held_ms = _SECONDED_MS

    def step(
        self, wheel_m_h: int, speed_m_h: int, trouble: int, holders: int, elapsed_ms: int
    ) -> None:
        """`holders` is how many others have this latch. If both let go together, it was a press."""
        if holders == 2:
            self._both_held_ms = 0
        elif self._both_held_ms < _SECONDED_MS:
            self._both_held_ms += elapsed_ms
        pressed = self._button.press_age_ms <= _PRESS_COUNTS_MS or (
            not holders and self._both_held_ms < _SECONDED_MS
        )
        if wheel_m_h < _ROLLED_BACK_M_H:
            event = _NEARS_FOLD if wheel_m_h < _NEAR_FOLD_M_H else _ROLLS
        elif pressed and speed_m_h <= _AT_REST_M_H and not trouble:
            event = _PRESSED_AT_REST
        else:
            return
        self._state = _ROLLBACK[self._state][event]
        self.causes = 0 if self._state == _FREE else CAUSE_ROLLED_BACK
