"""A signal's lamps: finds broken ones (T4), and shares the head with the other side (T16)."""

from micropython import const

from common.wire import ALARM_LAMP_BROKEN, FAULT_FOREIGN_CURRENT
from terminal.equipment import Equipment
from terminal.scan import MV_PER_MA, ZERO_MV

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan

# Enough to ride out one bad reading, and to let the other side yield; short of 40 ms.
_PASSES_TO_BELIEVE = const(3)


class SignalHead(Equipment):
    def __init__(self, aspects: "list[int]") -> None:
        super().__init__(settle_ms=20)
        self._aspects = aspects
        self._lamps = 0
        for lamps in aspects:
            self._lamps |= lamps
        self._dead = 0
        self._dead_passes = 0
        self._collision_passes = 0
        self._unexplained_passes = 0
        self._steady = False

    def step(self, permitted: int, driven: int, scan: "Scan", elapsed_ms: int) -> int:
        lit = self.sensed = scan.energised
        if self._steady and lit == driven == permitted:
            return permitted
        self._steady = lit == driven == permitted
        self._find_broken(driven & ~lit)
        self._find_false_feed(0 if scan.partner_alive else lit & ~driven)
        outside = lit & ~permitted
        self.yielding = bool(outside & ~driven and permitted)
        if not outside:
            self._collision_passes = 0
            return permitted
        if outside & ~driven:
            self._collision_passes += 1
            if self._collision_passes >= _PASSES_TO_BELIEVE or self._outranked(permitted, outside):
                return 0
        # Light nothing new until the lamps outside the aspect are seen to be out.
        return driven & permitted

    def current_ma(self, scan: "Scan", channel: int) -> int:
        return max(0, scan.level_mv(channel) - ZERO_MV + MV_PER_MA // 2) // MV_PER_MA

    def bar(self, barred: int) -> None:
        self.broken |= barred & self._lamps
        self.alarms = ALARM_LAMP_BROKEN if self.broken else 0

    def _find_broken(self, dead: int) -> None:
        self._dead_passes = self._dead_passes + 1 if dead & self._dead else 1
        self._dead = dead
        if self._dead_passes >= _PASSES_TO_BELIEVE:
            self.bar(dead)

    def _find_false_feed(self, unexplained: int) -> None:
        self._unexplained_passes = self._unexplained_passes + 1 if unexplained else 0
        if self._unexplained_passes >= _PASSES_TO_BELIEVE:
            self.fault = FAULT_FOREIGN_CURRENT

    def _outranked(self, permitted: int, outside: int) -> bool:
        """Could the other lamps belong to a more restrictive aspect than ours?"""
        for lamps in self._aspects:
            if lamps == permitted:
                return False
            if lamps & outside == outside:
                return True
        return True
