"""How soon the command line answers."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from railbench_hil.benchmarks.figure import Figure


def help_time() -> Iterator[Figure]:
    def once_ms() -> float:
        started_s = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "railbench", "--help"], capture_output=True, check=True
        )
        return 1000 * (time.perf_counter() - started_s)

    yield Figure(
        "railbench --help", statistics.median(once_ms() for _ in range(9)), "ms", at_most=300
    )
