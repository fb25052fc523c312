"""The enable gate: a monostable that passes power only while its input keeps changing."""

from collections.abc import Callable

from railbench_hil.boards.driver import Driver

HOLD_US = 25_000


class EnableGate:
    def __init__(self, driver: Driver, pin: int, changed: Callable[[], None]) -> None:
        self.open = False
        self._driver = driver
        self._island = driver.island
        self._bit = 1 << pin
        self._changed = changed
        # The edges that a board reports may be ahead of the plant: (first edge, end) of each run.
        self._runs: list[list[int]] = []
        driver.watchers[pin] = self._edge
        driver.urgent_pins |= self._bit

    def _edge(self, at_us: int, _: int) -> None:
        runs = self._runs
        if runs and at_us <= runs[-1][1]:
            runs[-1][1] = at_us + HOLD_US
        else:
            runs.append([at_us, at_us + HOLD_US])
            self._island.call_at(at_us, self._follow)

    def _follow(self) -> None:
        now_us, (_, end_us) = self._island.now_us, self._runs[0]
        is_open = now_us < end_us
        if is_open:
            self._island.call_at(end_us, self._follow)
        else:
            del self._runs[0]
        if is_open != self.open:
            self.open = is_open
            # While the gate is open an edge changes nothing, so the board need not stop for it.
            self._driver.urgent_pins ^= self._bit
            self._changed()
