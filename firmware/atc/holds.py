"""What holds the brake on channels 1 and 2 once its cause has passed (A1, A7, A8)."""

from micropython import const

from atc.rules import ASPECTS, CONFIRM_KMH
from atc.wire import (
    ASPECT_STOP_03,
    CAUSE_ABSOLUTE_STOP,
    CAUSE_EMERGENCY_SPEED,
    CAUSE_NO_EXCITATION,
    CAUSE_NO_PULSES,
    CAUSE_ROLLED_BACK,
)

LATCHES = CAUSE_EMERGENCY_SPEED | CAUSE_ABSOLUTE_STOP
UNMEASURED = CAUSE_NO_PULSES | CAUSE_NO_EXCITATION

# The measured speed lags by about 60 ms, so a press at exactly 30 km/h must outlast that.
_PRESS_COUNTS_MS = const(100)
# The other channel's confirmation counts only beside a press seen here, and near the right speed.
_PRESS_SHARED_MS = const(500)
_SHARED_CONFIRM_M_H = CONFIRM_KMH * 1040
# Longer than a dropout of the pulses can pass for a stop.
_STOPPED_MS = const(140)
# Longer than it takes to cut a failed channel out, so that its false latch goes with it.
_LATCH_SHARED_MS = const(1000)
# Further apart than the smallest and the largest wheel setting.
_PLAUSIBLE_PER_MILLE = const(900)
_ROLLED_BACK_M_H = const(-1012)
_NEAR_FOLD_M_H = const(-6000)
_AT_REST_M_H = const(100)


class Button:
    def __init__(self) -> None:
        self.press_age_ms = _PRESS_SHARED_MS
        # The latest samples, one a bit. It starts down, so that it must be seen up first.
        self._samples = 0b1111
        self._down = True

    def sample(self, level: int, elapsed_ms: int) -> None:
        samples = self._samples = (self._samples << 1 | level) & 0b1111
        if self.press_age_ms < _PRESS_SHARED_MS:
            self.press_age_ms += elapsed_ms
        if not samples & 0b111:
            self._down = False
        elif samples & 0b11 == 0b11 and not self._down:
            self._down = True
            self.press_age_ms = 0


class Confirmation:
    def __init__(self, button: Button) -> None:
        self.awaited = False
        self.given = False
        self._button = button
        self._aspect_age_ms = 0

    def renew(self, aspect: int) -> None:
        self.awaited = ASPECTS[aspect][1]
        self.given = False
        self._aspect_age_ms = 0

    def take(self, band_kmh: int, speed_m_h: int, shared: bool, elapsed_ms: int) -> bool:
        """While it is awaited and there is a speed. True as it is given."""
        if self._aspect_age_ms < _PRESS_SHARED_MS:
            self._aspect_age_ms += elapsed_ms
        age_ms = self._button.press_age_ms
        own = age_ms <= _PRESS_COUNTS_MS and age_ms < self._aspect_age_ms and band_kmh < CONFIRM_KMH
        if own or (shared and age_ms < _PRESS_SHARED_MS and speed_m_h <= _SHARED_CONFIRM_M_H):
            self.awaited, self.given = False, True
        return self.given


class EmergencyLatch:
    def __init__(self) -> None:
        self.causes = 0
        self._stopped_ms = 0
        self._shared_ms = 0

    def share(
        self, causes: int, aspect: int, speed_m_h: int, agreed: bool, elapsed_ms: int
    ) -> None:
        """Take over the other channel's latch, if it is plausible or has long been left in service.

        `agreed` is whether both find overspeed, for as long as which neither can be cut out.
        """
        if not causes:
            self._shared_ms = 0
        elif not agreed and self._shared_ms < _LATCH_SHARED_MS:
            self._shared_ms += elapsed_ms
        plausible = speed_m_h >= ASPECTS[aspect][2] * _PLAUSIBLE_PER_MILLE
        if not self._stopped_ms and (plausible or self._shared_ms >= _LATCH_SHARED_MS):
            self.causes |= causes

    def step(self, aspect: int, band_kmh: int, trouble: int, elapsed_ms: int) -> int:
        if band_kmh >= ASPECTS[aspect][2]:
            stop = aspect == ASPECT_STOP_03
            self.causes |= CAUSE_ABSOLUTE_STOP if stop else CAUSE_EMERGENCY_SPEED
        if band_kmh or trouble & UNMEASURED:
            self._stopped_ms = 0
        elif self._stopped_ms < _STOPPED_MS:
            self._stopped_ms += elapsed_ms
        elif aspect != ASPECT_STOP_03:
            self.causes = 0
        return self.causes


class RollbackLatch:
    """Near 10 km/h backward the generator's frequency folds through zero, and rises again."""

    def __init__(self, button: Button) -> None:
        self.causes = 0
        self._button = button
        self._direction_lost = False

    def step(self, speed_m_h: int, trouble: int) -> None:
        if speed_m_h < _ROLLED_BACK_M_H:
            self.causes = CAUSE_ROLLED_BACK
            if speed_m_h < _NEAR_FOLD_M_H:
                self._direction_lost = True
        elif (
            self._button.press_age_ms <= _PRESS_COUNTS_MS
            and speed_m_h <= _AT_REST_M_H
            and not (trouble or self._direction_lost)
        ):
            self.causes = 0
