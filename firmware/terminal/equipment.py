"""What the core asks of a signal head, a point or general I/O."""

from common.wire import FAULT_NONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan


class Equipment:
    def __init__(self, settle_ms: int) -> None:
        # How long after boot `sensed` can be believed.
        self.settle_ms = settle_ms
        # These go into the indication.
        self.sensed = 0
        self.alarms = 0
        self.broken = 0
        self.yielding = False
        self.fault = FAULT_NONE

    def step(self, permitted: int, driven: int, scan: "Scan", elapsed_ms: int) -> int:
        """The next outputs, given those of the last pass. The core cuts any not permitted."""
        raise NotImplementedError

    def resume(self, scan: "Scan") -> None:
        """After a pause, keep only so much of `sensed` as the scan still bears out."""
        self.sensed &= scan.energised

    def current_ma(self, scan: "Scan", channel: int) -> int:
        return 0

    def barred(self) -> int:
        """What the logic unit is to remember as not to be tried again: lamps, or a position."""
        return self.broken

    def bar(self, barred: int) -> None:
        """The logic unit's reminder of it, which matters after a reboot."""

    def clear_alarms(self) -> None:
        self.alarms = 0
        self.broken = 0
