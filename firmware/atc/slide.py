"""The train's speed, from that of a wheel which may slide (A8).

A wheel that slows faster than a train can is sliding, and says nothing of the train. The speed
from before is then held for the longest slide. After that it falls no faster than a train's.
"""

from micropython import const

# The longest slide that is assumed, and two measuring windows.
SLIDE_MS = const(3200)

# A1's 5 km/h/s, and a fifth more.
_FASTEST_M_H_PER_MS = const(6)
# Past the noise of a measurement, and the steps of a lab's rig.
_NOISE_M_H = const(500)


class SlideGuard:
    def __init__(self) -> None:
        self.speed_m_h = 0
        # The speed is not the wheel's, so healthy channels may differ on it.
        self.in_doubt = False
        # The lowest that the train's speed can be.
        self._floor_m_h = 0
        self._sliding = False
        self._held_m_h = self._held_ms = 0
        # For the slides that begin during a hold.
        self._next_m_h = self._next_ms = 0

    def follow(self, wheel_m_h: int, elapsed_ms: int) -> int:
        before_m_h = self._floor_m_h
        floor_m_h = max(wheel_m_h, before_m_h - _FASTEST_M_H_PER_MS * elapsed_ms, 0)
        sliding = floor_m_h > max(wheel_m_h, 0) + _NOISE_M_H
        if self._held_ms > 0:
            self._count_down(elapsed_ms)
        if sliding and not self._sliding:
            self._hold(before_m_h)
        self._floor_m_h, self._sliding = floor_m_h, sliding
        self.in_doubt = sliding or self._held_ms > 0
        self.speed_m_h = max(floor_m_h, self._held_m_h, self._next_m_h)
        return self.speed_m_h

    def _hold(self, speed_m_h: int) -> None:
        if self._held_ms <= 0:
            self._held_m_h, self._held_ms = speed_m_h, SLIDE_MS
        else:
            self._next_m_h, self._next_ms = max(self._next_m_h, speed_m_h), SLIDE_MS

    def _count_down(self, elapsed_ms: int) -> None:
        self._held_ms -= elapsed_ms
        self._next_ms -= elapsed_ms
        if self._held_ms <= 0:
            self._held_m_h = self._next_m_h if self._next_ms > 0 else 0
            self._held_ms, self._next_m_h, self._next_ms = self._next_ms, 0, 0
