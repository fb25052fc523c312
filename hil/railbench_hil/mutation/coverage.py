"""Runs each test on the probed firmware, unless neither has changed since it last did."""

import hashlib
from collections.abc import Callable

from railbench.errors import RailbenchError
from railbench_hil.mutation.firmware import Firmware, Hits
from railbench_hil.mutation.ledger import Coverage, Ledger
from railbench_hil.mutation.suite import Outcome, Result, Suite

# Ranking divides by a test's time, which is 0 for a short one where the kernel counts in ticks.
_LEAST_CPU_S = 0.001

# The stage, and how much of how much is done.
Progress = Callable[[str, int, int], None]


def measure_coverage(
    firmware: Firmware, suite: Suite, ledger: Ledger, progress: Progress
) -> tuple[dict[str, Coverage], list[Outcome]]:
    """By test. And the tests that are left out: those that skip, or that the probes upset."""

    def fingerprint(test: str, hits: Hits) -> str:
        ran = [firmware.probed[path].digest for path in sorted(hits) if path in firmware.probed]
        return hashlib.sha256(repr((suite.source_of(test), ran)).encode()).hexdigest()[:16]

    known = ledger.coverage()
    coverage = {
        test: known[test]
        for test in suite.tests
        if test in known and known[test].fingerprint == fingerprint(test, known[test].hits)
    }
    waiting, left_out = [test for test in suite.tests if test not in coverage], []
    probed, total = firmware.with_probes(), len(waiting)
    while waiting:
        for outcome in suite.run(waiting, probed, probed=True):
            test = waiting.pop(0)
            if outcome.result is Result.PASSED:
                hits, cpu_s = firmware.hits(outcome.probes), max(outcome.cpu_s, _LEAST_CPU_S)
                coverage[test] = Coverage(fingerprint(test, hits), hits, cpu_s)
                ledger.note_coverage(test, coverage[test])
            else:
                left_out.append(outcome)
            progress("tests", total - len(waiting), total)
        if outcome.result.kills:
            check_passes(firmware, suite, outcome.test)
    return {test: coverage[test] for test in suite.tests if test in coverage}, left_out


def check_passes(firmware: Firmware, suite: Suite, test: str) -> None:
    (outcome,) = suite.run([test], firmware.files)
    if outcome.result is not Result.PASSED:
        raise RailbenchError(f"{test} fails with no mutant. Mend that first. {outcome.cause}")
