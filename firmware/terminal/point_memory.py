"""Writes the two latching relays in which a point's held positions outlast every restart."""

from micropython import const

from terminal.scan import UNREADABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan

# The fourth output works a coil for one pass, and the select pins say which: 1 and 2 set that
# position's relay, and 3 resets both. At 0, where the pins rest, a stuck output changes nothing.
STROBE = const(0b1000)
_ERASE = const(3)

# For a relay to move, and to be read back.
_WRITE_MS = const(40)
# The partner's erasing can undo a write or two.
_TRIES = const(6)
_RETRY_MS = const(1000)


class PointMemory:
    """Both sides share the relays. Setting is checked and repeated, as safety needs it."""

    def __init__(self) -> None:
        # The coil to work in this pass, or 0.
        self.coil = 0
        self.failed = False
        self._erasing = False
        self._wait_ms = 0
        self._tries = 0

    def erase(self, after_ms: int = 0) -> None:
        """Once only, for the partner may still hold a position, and will then set it again."""
        self._erasing = True
        self._wait_ms = max(min(self._wait_ms, _WRITE_MS), after_ms)

    def keep(self, held: int, scan: "Scan", elapsed_ms: int) -> None:
        """Choose this pass's coil. Nothing is set during a throw, whose start erased it."""
        self.coil = 0
        if self._wait_ms > 0:
            self._wait_ms -= elapsed_ms
            return
        unreadable = scan.memory == UNREADABLE
        missing = held if unreadable else held & ~scan.memory
        if self._erasing:
            self.coil, self._erasing, self._wait_ms = _ERASE, False, _WRITE_MS
        elif not missing and not unreadable:
            self._tries, self.failed = 0, False
        elif not scan.unlocked:
            self._tries = min(self._tries + 1, _TRIES)
            self.failed = self._tries == _TRIES
            self.coil = missing & -missing
            self._wait_ms = _RETRY_MS if self.failed else _WRITE_MS
