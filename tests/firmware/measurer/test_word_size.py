"""The signal processing fits 32 bits. The unix port's viper has 64, and would hide an overflow."""

import json
import math

import pytest

from railbench.provision.sources import application_files
from railbench_hil import Bench
from railbench_hil.benchmarks.measurer import budgets

FULL_COUNTS = 12285
# For every filter: the sums of its cosine and sine taps of each sign, and what it makes of the
# full-scale square wave that drives its cosine sum highest.
PROGRAM = """
import json
from array import array
from measurer import kernels, tapers

found = []
for window in (480, 240):
    for cycle in (window // 10, window // 12):
        for taps in (
            tapers.hann(window, cycle),
            tapers.hann_slope(window, cycle),
            tapers.flat(window // 2, cycle),
            tapers.one_cycle(cycle, window // 60),
        ):
            signed = [tap - kernels.TAP_OFFSET for tap in taps]
            parts = [[signed[at] for at in range(n, len(taps), 2)] for n in (0, 1)]
            worst = array("H", [12285 * (tap > 0) for tap in parts[0]])
            found.append({
                "up": [sum(tap for tap in part if tap > 0) for part in parts],
                "total": [sum(part) for part in parts],
                "exact": [sum(x * tap for x, tap in zip(worst, part)) for part in parts],
                "got": kernels.amplitude(worst, 0, taps, len(worst)),
            })
print(json.dumps({"self_test": kernels.self_test(), "filters": found}))
"""


@pytest.mark.requirement("K2")
@pytest.mark.parametrize("tier", ["virtual", "rp2040"])
def test_no_input_overflows_any_filter(tier, tmp_path):
    (tmp_path / "measurer").mkdir()
    for name in ("__init__", "kernels", "tapers"):
        path = f"measurer/{name}.py"
        (tmp_path / path).write_bytes(application_files("measurer")[path])
    (tmp_path / "main.py").write_text(PROGRAM)
    with Bench(tier=tier) as bench:
        board = bench.board("pico", tmp_path)
        bench.run_until(lambda: "\n" in board.console, within_ms=10_000)
    found = json.loads(board.console.splitlines()[0])
    assert found["self_test"]
    assert len(found["filters"]) == 16
    for each in found["filters"]:
        # So any partial sum of any samples lies within plus or minus FULL_COUNTS x up.
        assert each["total"] == [0, 0]
        assert FULL_COUNTS * math.hypot(*each["up"]) < 2**30
        assert each["got"] == pytest.approx(math.hypot(*each["exact"]), 2e-4)


@pytest.mark.requirement("K1")
def test_the_real_dma_driver_loses_no_sample_and_leaves_half_the_cpu():
    """In emulated time, which no load on this machine changes."""
    assert [figure for figure in budgets(run_ms=600) if not figure.met] == []
