"""The watchdog of the starter wiring, which has no gate to end a hung board's permission (T11).

While anything but stop is driven, it is set to bite just after the last permit has expired, and is
not fed. A running board has gone to stop by then, or has had a later message.
"""

from time import ticks_diff, ticks_ms

from machine import WDT
from micropython import const

from common.pacing import WATCHDOG_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from common.hints import Ticks
    from terminal.direct_channel import Permit
    from terminal.hints import Constants

# T11's 750 ms, less a permit's 700, less the rounding of ticks. It must hold two passes: the one in
# which the permit expires, and the one that acts on that.
_GRACE_MS = const(46)


class PermitWatchdog:
    def __init__(self, constants: "Constants", permits: "Sequence[Permit]") -> None:
        self._stop = constants["aspects"][0] if constants["kind"] == "signal" else 0
        self._permits = permits
        self._watchdog = WDT(timeout=WATCHDOG_MS)
        # When the permission for this pass's outputs ends, and the end that the watchdog is set by.
        self._ends_ms: Ticks | None = None
        self._set_by_ms: Ticks | None = None

    def guard(self, driven: int) -> None:
        """Call in every pass, with its outputs, before they reach the pins."""
        ends_ms = None
        if driven and driven != self._stop:
            for permit in self._permits:
                if permit.live and (ends_ms is None or ticks_diff(permit.expires_ms, ends_ms) > 0):
                    ends_ms = permit.expires_ms
        self._ends_ms = ends_ms
        # A later end waits for `feed`, because the pins still hold the last pass's outputs.
        if self._set_by_ms is None and ends_ms is not None:
            self._set()

    def feed(self) -> None:
        if self._ends_ms != self._set_by_ms:
            self._set()
        elif self._ends_ms is None:
            self._watchdog.feed()

    def release(self) -> None:
        """The outputs have been put low from outside the pass."""
        self._ends_ms = None
        self._set()

    def _set(self) -> None:
        ends_ms = self._set_by_ms = self._ends_ms
        left_ms = WATCHDOG_MS if ends_ms is None else ticks_diff(ends_ms, ticks_ms()) + _GRACE_MS
        WDT(timeout=max(left_ms, 1)).feed()
