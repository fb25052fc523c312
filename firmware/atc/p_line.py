"""The P line, whose test pulses stop briefly at a P point, and for good at a fault (A5, A14).

The pulses come from the receiver, through comparators that pass them only while each relay is as
its pin says. So they prove the wire and the contacts together.
"""

from micropython import const

# There is a pulse in every pass. A P point stops them for 0.1 s, which is three passes at least.
_POINT_MS = const(50)
# Longer than a P point, a relay's travel, or the gate's opening after a pause.
_DEAD_MS = const(500)
# A stop of the pulses so soon after the last is the same P point, seen through a gap.
_SAME_POINT_MS = const(1000)


class PLine:
    def __init__(self) -> None:
        self.at_point = False
        self.point_begins = False
        self.is_dead = False
        self._stamp = -1
        self._silent_ms = 0
        self._since_point_ms = _SAME_POINT_MS

    def sample(self, stamp: int, elapsed_ms: int) -> None:
        if stamp != self._stamp:
            self._stamp, self._silent_ms = stamp, 0
        elif self._silent_ms < _DEAD_MS:
            self._silent_ms += elapsed_ms
        else:
            self.is_dead = True
        self.at_point = self._silent_ms >= _POINT_MS
        self.point_begins = self.at_point and self._since_point_ms >= _SAME_POINT_MS
        if self.at_point:
            self._since_point_ms = 0
        elif self._since_point_ms < _SAME_POINT_MS:
            self._since_point_ms += elapsed_ms
