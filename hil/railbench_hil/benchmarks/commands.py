"""How soon the command line answers."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from railbench_hil.benchmarks.figure import Figure


def help_time() -> Iterator[Figure]:
    command, times_ms = [sys.executable, "-m", "railbench", "--help"], []
    for _ in range(9):
        started_s = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        times_ms.append(1000 * (time.perf_counter() - started_s))
    yield Figure("railbench --help", statistics.median(times_ms), "ms", at_most=300)
