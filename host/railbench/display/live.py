"""The loop and the change log of commands that run for a while."""

import math
import sys
import time
from collections.abc import Iterator

_TICK_S = 0.05


def ticks(seconds: float | None, tick_s: float = _TICK_S) -> Iterator[float]:
    """Yields the seconds since the start at every tick, until the time is up."""
    start_s = time.monotonic()
    while True:
        time.sleep(tick_s)
        elapsed_s = time.monotonic() - start_s
        yield elapsed_s
        if elapsed_s >= (math.inf if seconds is None else seconds):
            return


class ChangePrinter:
    """Prints a terminal's state, or a link's trouble, only when it has changed."""

    def __init__(self) -> None:
        self._printed: dict[str, str] = {}
        self._warned: dict[str, str] = {}

    def tell(self, elapsed_s: float, name: str, state: str) -> None:
        if self._printed.get(name) != state:
            self._printed[name] = state
            print(f"{elapsed_s:7.1f} s  {name}: {state}", flush=True)

    def warn(self, url: str, trouble: str) -> None:
        if self._warned.get(url) != trouble:
            self._warned[url] = trouble
            print(trouble, file=sys.stderr, flush=True)
