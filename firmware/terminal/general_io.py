"""General outputs, and inputs that are energised to permit."""

from terminal.equipment import Equipment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.scan import Scan


class GeneralIo(Equipment):
    def __init__(self, inputs: int, debounce_ms: int) -> None:
        super().__init__(settle_ms=debounce_ms + 20)
        self._debounce_ms = debounce_ms
        self._on_ms = [0] * inputs
        self._off_ms = [0] * inputs

    def step(self, permitted: int, driven: int, scan: "Scan", elapsed_ms: int) -> int:
        """An input must stay on unbroken to count, but its gaps add up: chatter reads as off."""
        on_ms, off_ms, debounce_ms = self._on_ms, self._off_ms, self._debounce_ms
        for channel in range(len(on_ms)):
            bit = 1 << channel
            if not scan.energised & bit:
                on_ms[channel] = 0
                if self.sensed & bit:
                    off_ms[channel] += elapsed_ms
                    if off_ms[channel] >= debounce_ms:
                        self.sensed &= ~bit
            elif on_ms[channel] < debounce_ms:
                on_ms[channel] += elapsed_ms
                if on_ms[channel] >= debounce_ms:
                    off_ms[channel] = 0
                    self.sensed |= bit
        return permitted
