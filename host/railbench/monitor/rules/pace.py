"""Whether the monitor itself keeps up, since a cycle that it misses is not stored."""

from collections.abc import Iterator

from railbench.languages import phrase
from railbench.monitor.alarms import Finding
from railbench.monitor.kinds import Kind
from railbench_protocol.messages import CYCLE_MS

BEHIND = (Kind.FALLING_BEHIND, "monitor", "")

_WINDOW_S = 60
_ENOUGH = 0.95


class PaceRule:
    def __init__(self) -> None:
        self._since_s: float | None = None
        self._cycles = 0

    def findings(self, now_s: float) -> Iterator[Finding]:
        """Count a cycle, and judge the count once a minute. Call this in every cycle."""
        if self._since_s is None:
            self._since_s = now_s
            return
        self._cycles += 1
        if now_s - self._since_s >= _WINDOW_S:
            done, due = self._cycles, round((now_s - self._since_s) * 1000 / CYCLE_MS)
            self._since_s, self._cycles = now_s, 0
            trouble = phrase(
                "it polled in {done} of {due} cycles. Check this computer's load and disk.",
                done,
                due,
            )
            yield BEHIND, trouble if done < due * _ENOUGH else None
