"""The core in maintenance mode (M1, M6): deaf to the logic unit, and second to its partner."""

from time import ticks_diff

from micropython import const

from common import wire
from common.octets import crc16, put16, put32
from terminal.core import Core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from common.hints import Ticks
    from common.uptime import Uptime
    from terminal.hints import Constants
    from terminal.scan import Scan

# Longer than the gaps in a download, so that the stop lamp does not flicker through it.
_QUIET_PASSES = const(200)
# A write lets the enable gate close, and it must be open again before anything is driven.
_GATE_PASSES = const(5)


class MaintainedCore(Core):
    def __init__(
        self,
        constants: "Constants",
        uptime: "Uptime",
        scan: "Scan",
        tell_partner: "Callable[[], None]",
    ) -> None:
        super().__init__(constants, uptime, scan)
        self.maintained = True
        # There may be no logic unit, whose messages would show the partner this mode.
        self._tell_partner = tell_partner
        self._announced_ms = uptime.ticks_ms
        self._quiet_passes = 0
        self._standing_down = False
        self._side = constants["side"]
        self._tests = 0
        order = self._order = bytearray(wire.CONTROL_END + wire.CRC_BYTES)
        order[wire.HEADER_KIND] = wire.KIND_CONTROL
        put16(order, wire.HEADER_SOURCE, constants["logic_id"])
        put16(order, wire.HEADER_DESTINATION, constants["id"])
        order[wire.HEADER_DESTINATION_SIDE] = wire.SIDE_BOTH
        put16(order, wire.CONTROL_PLAN, constants["plan"])
        put32(order, wire.CONTROL_BOOT_ID + 4 * self._side, uptime.boot_id)

    def take_control(self, frame: bytes, now_ms: "Ticks") -> int:
        if not self.direct.is_for_us(frame):
            return wire.VERDICT_MISADDRESSED
        self.unbarring = max(self.unbarring - 1, 0)
        return wire.VERDICT_BAD_COMMAND

    def test(self, command: int, now_ms: "Ticks") -> int:
        """Put it to both channels as a control message, so that it is checked and lapses as one."""
        order, uptime = self._order, self.uptime
        self._tests += 1
        self._quiet_passes = min(self._quiet_passes, _GATE_PASSES)
        put32(order, wire.CONTROL_SEQUENCE, self._tests)
        order[wire.CONTROL_COMMAND] = command
        put32(order, wire.CONTROL_STAMP_S + 4 * self._side, uptime.seconds)
        put16(order, wire.CONTROL_STAMP_MS + 2 * self._side, uptime.ms)
        put16(order, wire.CONTROL_END, crc16(order, wire.CONTROL_END))
        return super().take_control(bytes(order), now_ms)

    def partner_works(self) -> bool:
        """Whether a test must be refused. The partner's word is enough, or else its gate."""
        partner = self.partner
        return bool(partner and partner.runs() and not (partner.maintained and partner.link_up()))

    def _partner_has_outputs(self) -> bool:
        """As `partner_works`, but the last word of one that has stopped keeps no signal dark."""
        partner = self.partner
        return bool(partner and (partner.alive or partner.wire_broken()) and self.partner_works())

    def stand_down(self) -> None:
        super().stand_down()
        self._quiet_passes = _QUIET_PASSES

    def step(self, now_ms: "Ticks") -> int:
        standing_down = self._quiet_passes > 0 or self._partner_has_outputs()
        self._quiet_passes = max(self._quiet_passes - 1, 0)
        if standing_down != self._standing_down:
            self._standing_down = standing_down
            self._review_in_ms = 0
        if ticks_diff(now_ms, self._announced_ms) >= wire.CYCLE_MS:
            self._announced_ms = now_ms
            self._tell_partner()
        return super().step(now_ms)

    def _review(self) -> None:
        super()._review()
        if self._standing_down:
            self._permitted, self._forbidden, self.in_control = 0, 0xFF, False
