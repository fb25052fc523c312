"""The enable gate, which passes power only while its input keeps changing.

It opens at the second edge. A pin that sticks, or a board that wakes from a pause in the middle of
a pass, makes one, and that must not bring back outputs that have expired.
"""

from collections import deque
from collections.abc import Callable

from railbench_hil.core.scheduler import NEVER
from railbench_hil.emulated.boards.driver import BoardDriver

HOLD_US = 25_000


class EnableGate:
    """The gate's model. It takes turns like a board, so an edge puts off its closing at no cost."""

    def __init__(
        self, driver: BoardDriver, pin: int, changed: Callable[[], None], hold_us: int = HOLD_US
    ) -> None:
        self._hold_us = hold_us
        self.open = False
        self.next_us = NEVER
        self._driver = driver
        self._bit = 1 << pin
        self._changed = changed
        # When it will open and close, by turns. A board's edges may be ahead of the plant.
        self._moves_us: deque[int] = deque()
        self._last_edge_us = -NEVER
        driver.watchers[pin] = self._edge
        driver.urgent_pins |= self._bit
        driver.island.members.append(self)

    def begin_turn(self, limit_us: int) -> bool:
        self._driver.island.now_us = self._moves_us.popleft()
        self.next_us = self._moves_us[0] if self._moves_us else NEVER
        self.open = not self.open
        # While the gate is open an edge changes nothing, so the board need not stop for it.
        self._driver.urgent_pins ^= self._bit
        self._changed()
        return False

    def finish_turn(self) -> None:
        """Nothing to do: `begin_turn` does the whole turn."""

    def _edge(self, at_us: int, _: int) -> None:
        moves_us = self._moves_us
        if moves_us and at_us <= moves_us[-1]:
            moves_us[-1] = at_us + self._hold_us
        elif at_us <= self._last_edge_us + self._hold_us:
            moves_us += (at_us, at_us + self._hold_us)
        self._last_edge_us = at_us
        self.next_us = moves_us[0] if moves_us else NEVER
