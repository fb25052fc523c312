"""Each cap that the fuzzing runs under can fail."""

import resource
import signal

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.formats.caps import MOST_MEMORY_BYTES, capped, capped_bench

emulated = pytest.mark.emulated("measures the boards' own processes")

# It rests often, so the bench does not take it to spin.
TOILS = """
import time
while True:
    sum(range(100_000))
    time.sleep_ms(1)
"""
HOARDS = """
kept = []
while True:
    kept.append(bytearray(10_000))
"""


def spin():
    while True:
        pass


def test_a_fuzzed_case_that_never_ends_fails():
    @settings(phases=[Phase.generate], database=None)
    @given(st.booleans())
    @capped(cpu_s=0.02)
    def case(is_bad):
        if is_bad:
            spin()

    with pytest.raises(pytest.fail.Exception, match=r"took over 0\.02 s"):
        case()


def test_too_much_memory_fails_and_the_caps_are_then_lifted():
    before = resource.getrlimit(resource.RLIMIT_AS)
    with pytest.raises(MemoryError), capped():
        bytes(2 * MOST_MEMORY_BYTES)
    assert resource.getrlimit(resource.RLIMIT_AS) == before
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)


@emulated
def test_the_hosts_end_of_a_bench_is_capped(bench):
    with pytest.raises(pytest.fail.Exception, match="took over"), capped_bench(bench, cpu_s=0.02):
        spin()


@emulated
@pytest.mark.parametrize(
    ("program", "boards_cpu_s", "words"),
    [(TOILS, 0.02, "the boards took over"), (HOARDS, 10, "ran out of heap")],
    ids=["time", "heap"],
)
def test_a_greedy_firmware_fails(bench, tmp_path, program, boards_cpu_s, words):
    (tmp_path / "main.py").write_text(program)
    bench.board("pico", firmware=tmp_path)
    capping = capped_bench(bench, boards_cpu_s=boards_cpu_s)
    with pytest.raises(AssertionError, match=words), capping:
        bench.run(ms=150)
