"""Tries tests against one mutant after another."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple

from railbench.errors import InputError
from railbench.provision.mpy import compile_module
from railbench_hil.mutation.coverage import check_passes
from railbench_hil.mutation.firmware import Firmware
from railbench_hil.mutation.ledger import Coverage, Ledger, Trial
from railbench_hil.mutation.mutants import Mutant
from railbench_hil.mutation.ranking import Ranking
from railbench_hil.mutation.suite import Result, Suite


class Fate(StrEnum):
    KILLED = "killed"
    SURVIVED = "survived"
    INVALID = "does not compile"


class Finding(NamedTuple):
    mutant: Mutant
    fate: Fate
    killer: str | None = None
    how: Result | None = None
    untried: int = 0
    """Tests that might have killed it, had there been time."""
    void: int = 0
    """Tests that proved nothing against it."""
    remembered: bool = False


class MutantRunner:
    def __init__(
        self, firmware: Firmware, suite: Suite, ledger: Ledger, coverage: Mapping[str, Coverage]
    ) -> None:
        self._firmware = firmware
        self._suite = suite
        self._ledger = ledger
        self._coverage = coverage
        self._ranking = Ranking(firmware, coverage)
        self._sound_tests: set[str] = set()
        for mutant in firmware.mutants:
            for test, trial in ledger.trials(mutant.name).items():
                self._ranking.note(mutant, test, trial.result.kills)

    def find(self, mutant: Mutant, patience_s: float) -> Finding:
        """The likeliest tests get about this much CPU time."""
        earlier = self._ledger.trials(mutant.name)
        standing = {test for test, trial in earlier.items() if self._stands(test, trial)}
        killers = [test for test, trial in earlier.items() if trial.result.kills]
        for test in standing.intersection(killers):
            return Finding(mutant, Fate.KILLED, test, earlier[test].result, remembered=True)
        if not _compiles(mutant):
            return Finding(mutant, Fate.INVALID)
        ranked = sorted(self._ranking.candidates(mutant), key=lambda test: test not in killers)
        starts_s = accumulate((self._coverage[test].cpu_s for test in ranked), initial=0.0)
        in_time = [test for test, at_s in zip(ranked, starts_s, strict=False) if at_s < patience_s]
        void = 0
        for test, result in self._trials(mutant, [it for it in in_time if it not in standing]):
            if result.kills:
                return Finding(mutant, Fate.KILLED, test, result)
            void += result is Result.VOID
        untried = len({*ranked} - {*in_time, *standing})
        return Finding(mutant, Fate.SURVIVED, untried=untried, void=void)

    def _stands(self, test: str, trial: Trial) -> bool:
        return test in self._coverage and self._coverage[test].fingerprint == trial.fingerprint

    def _trials(self, mutant: Mutant, waiting: list[str]) -> Iterator[tuple[str, Result]]:
        """A test kills only if it passes on the sound firmware, with no probes."""
        while waiting:
            for outcome in self._suite.run(waiting, self._firmware.with_mutant(mutant)):
                test, result = waiting.pop(0), outcome.result
                if result is Result.PASSED:
                    self._note(mutant, test, result)
            if result.kills:
                if test not in self._sound_tests:
                    check_passes(self._firmware, self._suite, test)
                    self._sound_tests.add(test)
                self._note(mutant, test, result)
            yield test, result

    def _note(self, mutant: Mutant, test: str, result: Result) -> None:
        self._ledger.note_trial(mutant.name, test, Trial(self._coverage[test].fingerprint, result))
        self._ranking.note(mutant, test, result.kills)


def _compiles(mutant: Mutant) -> bool:
    try:
        compile_module(mutant.path, mutant.text(), "x64")
    except InputError:
        return False
    return True
