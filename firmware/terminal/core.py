"""The terminal's decisions. No I/O: messages, a scan and the time go in, and outputs come out."""

import micropython
from micropython import const

from common import wire
from common.octets import self_test
from common.wire import MODE_BOOTING, MODE_FAULTY, MODE_NORMAL
from terminal.direct_channel import DirectChannel
from terminal.inverse_channel import InverseChannel
from terminal.partner import Partner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from common.hints import Ticks
    from common.uptime import Uptime
    from terminal.equipment import Equipment
    from terminal.scan import Scan

# The enable gate holds for at least 22 ms.
_LATE_MS = const(22)
# A pause just before a toggle adds to the pass before it, so the gate may drop after this much.
_PAUSED_MS = const(14)
_REVIEW_MS = const(200)
# Longer than the partner's word on the lamps can be old.
_FALSE_FEED_MS = const(1000)
# Several for each logic side, and all over before its clearing is.
_UNBARRING_MESSAGES = const(8)


class Core:
    def __init__(self, constants: "dict[str, Any]", uptime: "Uptime", scan: "Scan") -> None:
        self.uptime = uptime
        self.scan = scan
        self.direct = DirectChannel(constants, uptime)
        self.inverse = InverseChannel(constants, uptime)
        self.equipment = _equipment(constants)
        self.partner = Partner() if constants["doubled"] else None
        self.mode = MODE_BOOTING
        self.fault = wire.FAULT_NONE
        self.in_control = False
        self.driven = 0
        self.late_passes = 0
        # In maintenance mode, or about to stop on request.
        self.maintained = False
        # How many more answers ask the logic unit to forget what it bars.
        self.unbarring = 0
        # Until this uptime, the partner is asked to leave a hang to the watchdog.
        self.unproven_s = 0
        # Each channel's result. The inverse one's stays inverted.
        self._permitted = 0
        self._forbidden = 0xFF
        self._broken = 0
        self._review_in_ms = 0
        self._since_step_ms = 0
        self._false_feed_ms = 0
        self._booting_ms = self.equipment.settle_ms
        self._clearing = [0, 0]
        if not self_test():
            self.fail(wire.FAULT_SELF_TEST)

    def fail(self, fault: int) -> None:
        """Drive nothing, and stop the enable, until reset (T6)."""
        self.fault = self.fault or fault
        self.mode = MODE_FAULTY
        self.in_control = False

    def stand_down(self) -> None:
        """The outputs have been put low from outside the pass."""
        self.maintained = True
        self.in_control = False
        self.driven = 0

    def clear_for_maintainer(self) -> None:
        self._clear_alarms()
        self.unbarring = _UNBARRING_MESSAGES

    def take_control(self, frame: bytes, now_ms: "Ticks") -> int:
        """Put a control message with a good envelope to both channels, and return the verdict."""
        self._since_step_ms += self.uptime.advance(now_ms)
        verdict = self.direct.take(frame)
        if self.inverse.refuses(frame) != bool(verdict):
            self.fail(wire.FAULT_CHANNEL_MISMATCH)
        elif not verdict:
            self._review_in_ms = 0
            sender, clear = frame[wire.HEADER_SOURCE_SIDE], frame[wire.CONTROL_CLEAR]
            if clear and not self._clearing[sender]:
                self._clear_alarms()
            self._clearing[sender] = clear
            if not self.unbarring:
                self.equipment.bar(frame[wire.CONTROL_BARRED])
        if self.unbarring:
            # Refused messages count too, or the logic unit would clear for as long as they last.
            self.unbarring -= 1
        return verdict

    @micropython.native
    def step(self, now_ms: "Ticks") -> int:
        """One pass, straight after a scan: the outputs to drive until the next."""
        elapsed_ms = self.uptime.advance(now_ms) + self._since_step_ms
        self._since_step_ms = 0
        scan, equipment, partner = self.scan, self.equipment, self.partner
        if elapsed_ms >= _PAUSED_MS and (elapsed_ms >= _LATE_MS or self.driven & ~scan.readback):
            # The gate may have dropped, and the lamps may be the partner's by now: start afresh.
            if scan.readback & ~self.driven:
                self.fail(wire.FAULT_READBACK)
            self.late_passes += 1
            self.driven = self._review_in_ms = 0
            equipment.resume(scan)
            return 0
        if scan.readback != self.driven:
            self.fail(wire.FAULT_READBACK)
        elif not scan.sound:
            self.fail(wire.FAULT_SENSE_RANGE)
        elif equipment.fault:
            self.fail(equipment.fault)
        left_ms = self._review_in_ms = self._review_in_ms - elapsed_ms
        if not 0 < left_ms < _REVIEW_MS or equipment.broken != self._broken:
            self._review()
        permitted = self._permitted
        if permitted ^ self._forbidden != 0xFF:
            self.fail(wire.FAULT_CHANNEL_MISMATCH)
        if self.mode != MODE_NORMAL:
            permitted = 0
            self._boot(elapsed_ms)
        if partner:
            partner.step(scan.partner_alive, self.in_control, elapsed_ms)
            if not self.in_control and partner.needs_lamps(permitted):
                permitted = 0
            if equipment.yielding or self._false_feed_ms:
                self._find_false_feed(partner, elapsed_ms)
        driven = self.driven = equipment.step(permitted, self.driven, scan, elapsed_ms) & permitted
        return driven

    def _review(self) -> None:
        """Ask both channels for their outputs: at each message, expiry and broken lamp (T18)."""
        direct, inverse = self.direct, self.inverse
        broken = self._broken = self.equipment.broken
        self._permitted = direct.outputs(broken)
        self._forbidden = inverse.outputs(~broken)
        if direct.valid_ms != ~inverse.valid:
            self.fail(wire.FAULT_CHANNEL_MISMATCH)
        self.in_control = direct.valid_ms > 0 and self.mode == MODE_NORMAL
        self._review_in_ms = min(direct.valid_ms or _REVIEW_MS, _REVIEW_MS)

    def _find_false_feed(self, partner: Partner, elapsed_ms: int) -> None:
        """A lamp that both sides sense, and neither drives, is fed from outside (T4)."""
        stray = self.equipment.sensed & ~self.driven & partner.disowned_lamps()
        self._false_feed_ms = self._false_feed_ms + elapsed_ms if stray else 0
        if self._false_feed_ms >= _FALSE_FEED_MS:
            self.fail(wire.FAULT_FOREIGN_CURRENT)

    def _boot(self, elapsed_ms: int) -> None:
        if self.mode == MODE_BOOTING:
            self._booting_ms -= elapsed_ms
            if self._booting_ms <= 0:
                self.mode = MODE_NORMAL
                self._review_in_ms = 0

    def _clear_alarms(self) -> None:
        self.equipment.clear_alarms()
        if self.partner:
            self.partner.resets = 0


def _equipment(constants: "dict[str, Any]") -> "Equipment":
    """Only the kind in use is loaded, to spare the heap."""
    if constants["kind"] == "signal":
        from terminal.signal_head import SignalHead

        return SignalHead(constants["aspects"])
    if constants["kind"] == "point":
        from terminal.point import Point

        return Point(constants["machines"], constants["throw_ms"])
    from terminal.general_io import GeneralIo

    return GeneralIo(constants["inputs"], constants["debounce_ms"])
