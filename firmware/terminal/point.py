"""A point's machines: unlock, throw and lock, and detection (T5)."""

from micropython import const

from common.wire import (
    ALARM_DETECTION_LOST,
    ALARM_THROW_TIMED_OUT,
    POSITION_NONE,
    POSITION_NORMAL,
    POSITION_REVERSE,
)
from terminal.equipment import Equipment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan

_AT_REST = const(0)
_UNLOCKING = const(1)
_THROWING = const(2)
_LOCKING = const(3)

_UNLOCK = const(0b001)
_MOTOR = const(0b110)

_UNLOCK_MS = const(200)
_LOCK_MS = const(100)
_DETECT_MS = const(50)
# The lowest and highest voltage of each detection. Anything else is none.
_DETECTIONS_MV = ((POSITION_NORMAL, 750, 1050), (POSITION_REVERSE, 1450, 1750))


class Point(Equipment):
    def __init__(self, machines: int, throw_ms: int) -> None:
        super().__init__(settle_ms=_DETECT_MS + 20)
        # Each phase: its outputs, how long it lasts, and the phase after that.
        self._phases = {
            _AT_REST: (0, 0, _AT_REST),
            _UNLOCKING: (_UNLOCK, _UNLOCK_MS, _THROWING),
            _THROWING: (_UNLOCK | _MOTOR, throw_ms, _LOCKING),
            _LOCKING: (0, _LOCK_MS, _AT_REST),
        }
        self._machines = range(machines)
        self._phase = _AT_REST
        self._left_ms = 0
        # The position last reached or tried. It is not thrown to again unasked.
        self._target = POSITION_NONE
        self._contacts = POSITION_NONE
        self._steady_ms = 0

    def step(self, permitted: int, driven: int, scan: "Scan", elapsed_ms: int) -> int:
        wanted = permitted >> 1
        detected = self._detect(scan, elapsed_ms)
        if self._phase == _AT_REST:
            self._rest(wanted, detected)
        else:
            self._move(wanted, detected, elapsed_ms)
        self.sensed = detected if self._phase == _AT_REST else POSITION_NONE
        return self._phases[self._phase][0] & permitted

    def resume(self, scan: "Scan") -> None:
        if self._detect(scan, 0) != self.sensed:
            self.sensed = POSITION_NONE

    def barred(self) -> int:
        return self._target if self.alarms else POSITION_NONE

    def bar(self, barred: int) -> None:
        if barred <= POSITION_REVERSE and self._phase == _AT_REST:
            self._target = self._target or barred

    def clear_alarms(self) -> None:
        super().clear_alarms()
        if self._phase == _AT_REST:
            self._target = POSITION_NONE

    def _rest(self, wanted: int, detected: int) -> None:
        if detected and wanted in (detected, POSITION_NONE):
            self._target = detected
            self.alarms &= ~ALARM_DETECTION_LOST
        elif wanted and wanted != self._target:
            self._target = wanted
            self.alarms = 0
            self._enter(_UNLOCKING)
        elif self._target and not self.alarms:
            self.alarms = ALARM_DETECTION_LOST

    def _move(self, wanted: int, detected: int, elapsed_ms: int) -> None:
        self._left_ms -= elapsed_ms
        if self._phase != _LOCKING and wanted != self._target:
            self._target = POSITION_NONE
            self._enter(_LOCKING)
        elif self._phase == _THROWING and detected == self._target:
            self._enter(_LOCKING)
        elif self._left_ms <= 0:
            if self._phase == _THROWING:
                self.alarms = ALARM_THROW_TIMED_OUT
            self._enter(self._phases[self._phase][2])

    def _enter(self, phase: int) -> None:
        self._phase = phase
        self._left_ms = self._phases[phase][1]

    def _detect(self, scan: "Scan", elapsed_ms: int) -> int:
        """The position that every machine has shown for a while. Its loss counts at once."""
        lowest_mv = highest_mv = scan.level_mv(0)
        for machine in self._machines:
            level_mv = scan.level_mv(machine)
            lowest_mv, highest_mv = min(lowest_mv, level_mv), max(highest_mv, level_mv)
        contacts = POSITION_NONE
        for position, from_mv, to_mv in _DETECTIONS_MV:
            if from_mv <= lowest_mv and highest_mv <= to_mv:
                contacts = position
        if contacts != self._contacts:
            self._contacts, self._steady_ms = contacts, 0
        elif self._steady_ms < _DETECT_MS:
            self._steady_ms += elapsed_ms
        return contacts if self._steady_ms >= _DETECT_MS else POSITION_NONE
