"""Checks the duration that a test gives to a fault."""

from railbench_hil.core.errors import BenchError
from railbench_hil.core.scheduler import NEVER


def duration_us(ms: float) -> int:
    if not 0 <= ms * 1000 < NEVER:
        raise BenchError(f"fault not injected: {ms} ms is not a length of time")
    return round(ms * 1000)
