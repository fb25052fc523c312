"""Invariants that hold for any firmware."""

import re
from collections.abc import Callable

from railbench_hil.bench.emulated import Bench

_TRACEBACK = re.compile(r"Traceback \(most recent call last\):\n(?:  .*\n)*?  (.*)\n(\S.*)")
_LOOK_MS = 100


def crashes(bench: Bench, *, hung: bool = False, maintained: bool = False) -> list[str]:
    """No board throws or resets itself. Nor does its watchdog.

    `hung` excuses one reset by the watchdog for each time that the test has hung that board.
    `maintained` excuses the resets that a board makes itself, which a maintainer's jobs ask for.
    """
    breaches = []
    for board in bench.boards:
        if thrown := _TRACEBACK.search(board.console):
            breaches.append(f"{board.name} threw {thrown[2]} ({thrown[1]})")
        bitten = [boot for boot in board.boots if boot[1] == "watchdog"]
        unexcused = bitten[board.driver.hangs if hung else 0 :]
        breaches += [
            f"{board.name} was reset by its {cause} at {at_us // 1000} ms"
            for at_us, cause in board.boots
            if (cause == "firmware" and not maintained) or (at_us, cause) in unexcused
        ]
    return breaches


def comes_to_hold(
    bench: Bench, condition: Callable[[], object], *, within_ms: float, for_ms: float
) -> bool:
    """Run until the condition has held for so long, or it is too late for it to begin."""
    deadline_ms, since_ms = bench.now_ms + within_ms, None
    while since_ms is not None or bench.now_ms < deadline_ms:
        bench.run(ms=_LOOK_MS)
        if not condition():
            since_ms = None
        elif since_ms is None:
            since_ms = bench.now_ms
        elif bench.now_ms - since_ms >= for_ms:
            return True
    return False
