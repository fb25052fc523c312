"""A campaign of random scripts. A seed and a run's number give the script, and so its result."""

import shlex
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random
from typing import NamedTuple

from railbench.applications import load_application
from railbench.resources import FIRMWARE_FOLDER
from railbench_hil.campaigns.playing import BENCH_ERROR, Breach, play
from railbench_hil.campaigns.regression import as_pytest
from railbench_hil.campaigns.script import Script
from railbench_hil.campaigns.shrinking import shrink
from railbench_hil.core.scenarios import load_scenario
from railbench_hil.core.workers import in_order
from railbench_hil.emulated.compiled import compiled_copy

# The loader doubles the cost of a boot, and boots are most of a script's.
_LOADER_EVERY = 10
_MOST_TRIES = 150
# A firmware that spins takes seconds of CPU time to convict.
_MOST_TRIES_AFTER_ERROR = 8


class Violation(NamedTuple):
    """A breach, with the number of the run that had it."""

    run: int
    breach: Breach


class Regression(NamedTuple):
    """A violation as a short pytest file."""

    text: str
    fails: bool


@dataclass(frozen=True)
class Campaign:
    application: str
    seed: int
    firmware: Path | None = None

    def script(self, run: int) -> Script:
        scripts = load_scenario("scripts", self.application)
        drawn: Script = scripts.draw_script(Random(f"{self.application}/{self.seed}/{run}"))
        return drawn

    def results(self, runs: range, workers: int) -> Generator[list[Breach], None, None]:
        """The breaches of each run in turn."""
        with compiled_copy(self.application, self.firmware) as folder:
            yield from in_order(partial(self._play, folder), runs, min(workers, len(runs)))

    def tests_of(self, violations: Sequence[Violation], workers: int) -> Iterator[Regression]:
        with compiled_copy(self.application, self.firmware) as folder:
            workers = min(workers, len(violations))
            yield from in_order(partial(self._test_of, folder), violations, workers)

    def command_for(self, run: int) -> str:
        words = ["railbench", "campaign", self.application, "--seed", self.seed, "--first", run]
        words += ["--runs", 1, *(["--firmware", self.firmware] if self.firmware else [])]
        return shlex.join(map(str, words))

    def _play(self, compiled: Path, run: int) -> list[Breach]:
        return play(self.script(run), None if self._has_loader(run) else compiled)

    def _has_loader(self, run: int) -> bool:
        has_one = load_application(self.application).loader is not None
        return has_one and not self.firmware and run % _LOADER_EVERY == 0

    def _test_of(self, compiled: Path, violation: Violation) -> Regression:
        run, breach = violation
        named = None if self._has_loader(run) else self.firmware or FIRMWARE_FOLDER
        tries = _MOST_TRIES_AFTER_ERROR if breach.invariant == BENCH_ERROR else _MOST_TRIES
        # The copy is quicker, but the test must fail on the very folder that it names.
        for firmware in (compiled, named) if named else (None,):
            script = shrink(self.script(run), partial(_same_breach, breach, firmware), tries)
            if found := _same_breach(breach, named, script):
                break
        text = as_pytest(script, found or breach, named, self.command_for(run))
        return Regression(text, fails=found is not None)


def _same_breach(breach: Breach, firmware: Path | None, script: Script) -> Breach | None:
    return next(
        (each for each in play(script, firmware) if each.invariant == breach.invariant), None
    )
