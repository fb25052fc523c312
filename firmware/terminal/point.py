"""A point's machines: unlock, throw and lock, detection, and the positions not to drive to (T5).

Phases: AT_REST, PROVING, UNLOCKING, THROWING and LOCKING. `_NEXT_PHASE` has every transition.

A position is *held* from when the point lies locked there, or a throw to it times out. The point
lets go of it only by a throw that starts from it, detected, or when a person clears the alarm.

Invariants:
- No throw starts toward a held position. So a point that is trailed, or loses its detection, stays.
- Every held position is in the memory, which both sides share, so a restart forgets none.
- No throw starts toward a position until the memory has been seen to hold it since boot. A memory
  that has failed would otherwise pass for that of a new terminal.
- No throw starts while a wire to the machines is live, as closing their return would run a motor.
- A position is reported only at rest, with every machine detecting it.

The times of unlocking and locking are assumed of the machines. The detection's levels are the
circuit's 900 and 1600 mV, with room for an ADC's offset and for a probe that is left on.
"""

from micropython import const

from common.wire import (
    ALARM_DETECTION_LOST,
    ALARM_POINT_MEMORY,
    ALARM_THROW_TIMED_OUT,
    FAULT_SENSE_RANGE,
    POSITION_NONE,
    POSITION_NORMAL,
    POSITION_REVERSE,
)
from terminal.equipment import Equipment
from terminal.point_memory import STROBE, PointMemory
from terminal.scan import UNREADABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan

_AT_REST = const(0)
_UNLOCKING = const(1)
_THROWING = const(2)
_LOCKING = const(3)
_PROVING = const(4)

_ORDERED = const(0)
_CALLED_OFF = const(1)
_ARRIVED = const(2)
_TIME_UP = const(3)
_PROVED = const(4)

# For each phase, the phase that each event leads to. Any other event changes nothing.
_NEXT_PHASE = {
    _AT_REST: {_ORDERED: _PROVING},
    _PROVING: {_CALLED_OFF: _AT_REST, _PROVED: _UNLOCKING},
    _UNLOCKING: {_CALLED_OFF: _LOCKING, _ARRIVED: _LOCKING, _TIME_UP: _THROWING},
    _THROWING: {_CALLED_OFF: _LOCKING, _ARRIVED: _LOCKING, _TIME_UP: _LOCKING},
    _LOCKING: {_TIME_UP: _AT_REST},
}
# Each phase's outputs. Only one direction is ever permitted.
_OUTPUTS = (0b000, 0b001, 0b111, 0b000, 0b000)

_UNLOCK_MS = const(200)
_LOCK_MS = const(100)
_DETECT_MS = const(50)
# So that a partner with no commands sees the point unlocked before the memory changes.
_ERASE_AFTER_MS = const(20)
_BOTH = const(3)
# The lowest and highest voltage of each detection. Anything else is none.
_DETECTIONS_MV = ((POSITION_NORMAL, 725, 1150), (POSITION_REVERSE, 1325, 1800))


class Point(Equipment):
    spare_outputs = STROBE

    def __init__(self, machines: int, throw_ms: int) -> None:
        super().__init__(settle_ms=_DETECT_MS + 20)
        self._durations_ms = (0, _UNLOCK_MS, throw_ms, _LOCK_MS, 0)
        self._machines = range(machines)
        self._memory = PointMemory()
        self._phase = _AT_REST
        self._left_ms = 0
        self._target = POSITION_NONE
        # Positions are bits, so these are masks.
        self._held = 0
        self._timed_out = 0
        self._ever_remembered = 0
        self._remembered = UNREADABLE
        self._unread_ms = 0
        self._contacts = self._detected = POSITION_NONE
        self._steady_ms = 0

    def step(self, permitted: int, driven: int, scan: "Scan", elapsed_ms: int) -> int:
        wanted = permitted >> 1 & _BOTH
        detected = self._detect(scan, elapsed_ms)
        if scan.memory != self._remembered or self._remembered == UNREADABLE:
            self._follow_memory(scan, elapsed_ms)
        if self._phase == _AT_REST:
            self._rest(wanted, scan)
        elif self._phase != _PROVING:
            self._move(wanted, detected, elapsed_ms)
        if self._phase == _PROVING:
            self._prove(wanted, scan)
        if scan.unlocked:
            detected = POSITION_NONE
        elif detected and not _OUTPUTS[self._phase]:
            self._held |= detected
            self._timed_out &= ~detected
        self.sensed = detected if self._phase == _AT_REST else POSITION_NONE
        memory, barred = self._memory, self.barred()
        if permitted & STROBE:
            memory.keep(self._held | (self._phase == _PROVING and self._target), scan, elapsed_ms)
        self.address = memory.coil
        self.alarms = (
            (ALARM_THROW_TIMED_OUT if barred & self._timed_out else 0)
            | (ALARM_DETECTION_LOST if barred & ~self._timed_out else 0)
            | (ALARM_POINT_MEMORY if memory.failed else 0)
        )
        return _OUTPUTS[self._phase] | (STROBE if memory.coil else 0)

    def resume(self, scan: "Scan") -> None:
        self.address = 0
        if self._detect(scan, 0) != self.sensed:
            self.sensed = POSITION_NONE
        if self._contacts == self._target:
            # The partner has finished the throw meanwhile.
            self._take(_ARRIVED)

    def barred(self) -> int:
        return self._held & ~self._detected

    def bar(self, barred: int) -> None:
        if barred <= _BOTH and self._phase in (_AT_REST, _PROVING):
            self._held |= barred

    def clear_alarms(self) -> None:
        if self.barred() or self._remembered & ~self._detected:
            self._let_go(_BOTH & ~self._detected)
        self.alarms &= ALARM_POINT_MEMORY

    def _follow_memory(self, scan: "Scan", elapsed_ms: int) -> None:
        """At boot take all that it holds. Later, let go of what the partner's throw erases."""
        if scan.memory == UNREADABLE:
            if self._remembered == UNREADABLE and scan.supplied:
                self._unread_ms += elapsed_ms
                if self._unread_ms >= _DETECT_MS:
                    self.fault = FAULT_SENSE_RANGE
            return
        if self._remembered == UNREADABLE:
            self._held |= scan.memory
        elif scan.unlocked:
            self._held &= scan.memory | ~self._remembered
            self._timed_out &= self._held
        self._remembered = scan.memory
        self._ever_remembered |= scan.memory

    def _rest(self, wanted: int, scan: "Scan") -> None:
        if wanted and self._timed_out & ~wanted:
            # An obstructed throw may be tried again once it has been called back.
            self._let_go(self._timed_out)
        if self._may_throw(wanted, scan):
            self._target = wanted
            self._take(_ORDERED)

    def _may_throw(self, wanted: int, scan: "Scan") -> bool:
        return bool(wanted & ~self._held and wanted != self._contacts and not scan.machine_live)

    def _prove(self, wanted: int, scan: "Scan") -> None:
        """A partner that has unlocked the point has made the proof, and erased it again."""
        if wanted != self._target or not self._may_throw(wanted, scan):
            self._take(_CALLED_OFF)
            self._let_go(0)
        elif wanted & self._ever_remembered or scan.unlocked:
            self._take(_PROVED)
            if not self.barred():
                self._let_go(_BOTH, _ERASE_AFTER_MS)

    def _move(self, wanted: int, detected: int, elapsed_ms: int) -> None:
        self._left_ms -= elapsed_ms
        if self._left_ms <= 0 and self._phase == _LOCKING:
            self._take(_TIME_UP)
        elif wanted != self._target:
            self._take(_CALLED_OFF)
        elif detected == self._target:
            self._take(_ARRIVED)
        elif self._left_ms <= 0:
            if self._phase == _THROWING:
                self._timed_out = self._target
                self._held |= self._target
            self._take(_TIME_UP)

    def _take(self, event: int) -> None:
        phase = _NEXT_PHASE[self._phase].get(event)
        if phase is not None:
            self._phase, self._left_ms = phase, self._durations_ms[phase]

    def _let_go(self, positions: int, after_ms: int = 0) -> None:
        self._held &= ~positions
        self._timed_out &= ~positions
        self._memory.erase(after_ms)

    def _detect(self, scan: "Scan", elapsed_ms: int) -> int:
        """The position that every machine has shown for a while. Its loss counts at once."""
        levels_mv = scan.proved_mv
        lowest_mv = highest_mv = levels_mv[0]
        for machine in self._machines:
            level_mv = levels_mv[machine]
            lowest_mv, highest_mv = min(lowest_mv, level_mv), max(highest_mv, level_mv)
        contacts = POSITION_NONE
        for position, from_mv, to_mv in _DETECTIONS_MV:
            if from_mv <= lowest_mv and highest_mv <= to_mv:
                contacts = position
        if contacts != self._contacts:
            self._contacts, self._steady_ms = contacts, 0
        elif self._steady_ms < _DETECT_MS:
            self._steady_ms += elapsed_ms
        self._detected = contacts if self._steady_ms >= _DETECT_MS else POSITION_NONE
        return self._detected
