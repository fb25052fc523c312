"""Reads whether a point is unlocked, whether its machines are live, and what its memory holds."""

import micropython
from micropython import const

from terminal.load_watch import CLOSED_MV, FED_MV
from terminal.multiplexer import LOADS, MEMORY
from terminal.scan import UNREADABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from terminal.multiplexer import Multiplexer
    from terminal.scan import Scan

# A point has its unlock relays on the first channel, and its machines on the last.
_UNLOCK = const(0)
_MACHINES = const(3)
# For each content of the memory, the line's range in thousandths of the supply's reading.
_MEMORY_LEVELS = ((100, 250), (350, 575), (675, 905), (935, 1150))


class PointWatch:
    def __init__(self, mux: "Multiplexer", scan: "Scan") -> None:
        self._mux = mux
        self._scan = scan
        self._fed, self._closed = mux.units(FED_MV), mux.units(CLOSED_MV)
        self._state = -1

    @micropython.native
    def read(self, supply: int) -> None:
        """A change counts once two readings running agree."""
        scan = self._scan
        if scan.supplied:
            state = self._read_state(supply)
            if state != self._state and state == self._read_state(supply):
                self._state = state
                scan.unlocked = bool(state & 1)
                scan.machine_live = state & 3 == 2
                scan.memory = state >> 2
            self._mux.select(0)

    @micropython.native
    def _read_state(self, supply: int) -> int:
        """Bit 0: unlocked. Bit 1: the machines have a feed. The rest: the memory."""
        mux = self._mux
        mux.select(LOADS + _UNLOCK)
        state = 1 if mux.first() > self._fed and mux.second() < self._closed else 0
        mux.select(LOADS + _MACHINES)
        # The windings show a feed at both ends, so either tap will do.
        if mux.first() > self._fed or mux.second() > self._fed:
            state |= 2
        mux.select(MEMORY)
        level, content = mux.second() // 8 * 1000 // (supply // 8), 0
        for low, high in _MEMORY_LEVELS:
            if low <= level <= high:
                return content << 2 | state
            content += 1  # noqa: SIM113 (`enumerate` would allocate)
        return UNREADABLE << 2 | state
