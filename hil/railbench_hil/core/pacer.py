"""Holds bench time to the wall clock."""

import time

# Further behind than this, the bench lets the time go and runs slow.
_MOST_DEBT_US = 1_000_000


class Pacer:
    """Keeps bench time at `rate` times the wall clock's speed, from the first call on."""

    def __init__(self, rate: float = 1) -> None:
        # How much the bench has fallen behind for good.
        self.lost_us = 0
        self._rate = rate
        self._origin_us: float | None = None

    def debt_us(self, now_us: int) -> int:
        """How far that bench time lags the wall clock. Negative if it leads."""
        wall_us = time.monotonic() * 1e6 * self._rate
        if self._origin_us is None:
            self._origin_us = wall_us - now_us
        debt_us = round(wall_us - self._origin_us) - self.lost_us - now_us
        self.lost_us += max(0, debt_us - _MOST_DEBT_US)
        return min(debt_us, _MOST_DEBT_US)

    def wait_for(self, now_us: int) -> None:
        time.sleep(max(0, -self.debt_us(now_us)) / 1e6 / self._rate)
