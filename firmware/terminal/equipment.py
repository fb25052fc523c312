"""What the core asks of a signal head, a point or general I/O."""

from common.wire import FAULT_NONE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan


class Equipment:
    # Outputs that reach no equipment, which a side in normal mode may drive with no command.
    spare_outputs = 0

    def __init__(self, settle_ms: int) -> None:
        # How long after boot `sensed` can be believed.
        self.settle_ms = settle_ms
        # These go into the indication.
        self.sensed = 0
        self.alarms = 0
        self.yielding = False
        self.fault = FAULT_NONE
        # The outputs that the channels are to do without.
        self.unusable = 0
        # Where the multiplexer is to rest until the next pass.
        self.address = 0

    def step(self, permitted: int, driven: int, scan: "Scan", elapsed_ms: int) -> int:
        """The next outputs, given those of the last pass. The core cuts any not permitted."""
        raise NotImplementedError

    def resume(self, scan: "Scan") -> None:
        """After a pause, keep only so much of `sensed` as the scan still bears out."""
        self.sensed &= scan.energised

    def put_currents(self, report: bytearray, scan: "Scan") -> None:
        """Fill in each channel's current, if the equipment has any."""

    def barred(self) -> int:
        """What the logic unit is to remember as not to be tried again: lamps, or a position."""
        return 0

    def bar(self, barred: int) -> None:
        """The logic unit's reminder of it, which matters after a reboot."""

    def clear_alarms(self) -> None:
        """A person has dealt with what is barred."""
