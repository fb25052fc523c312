"""Time since boot. Unlike ticks it never wraps, so a stamp is never valid twice."""

import os
from time import ticks_diff

import micropython

from common.octets import get32
from common.wire import MAX_NUMBER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from common.hints import Ticks


def new_boot_id() -> int:
    """Never 0, which a logic unit sends until it has heard one."""
    return get32(os.urandom(4), 0) % MAX_NUMBER + 1


class Uptime:
    def __init__(self, boot_id: int, now_ms: "Ticks") -> None:
        self.boot_id = boot_id
        self.ticks_ms = now_ms
        self.seconds = 0
        self.ms = 0

    @micropython.native
    def advance(self, now_ms: "Ticks") -> int:
        """Move on to these ticks, and return the milliseconds that passed."""
        elapsed_ms = ticks_diff(now_ms, self.ticks_ms)
        self.ticks_ms = now_ms
        ms = self.ms = self.ms + elapsed_ms
        if ms >= 1000:
            self.seconds += ms // 1000
            self.ms = ms % 1000
        return elapsed_ms
