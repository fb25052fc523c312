"""Which tests could kill a mutant, and in what order the first kill should cost least."""

from collections import Counter
from collections.abc import Hashable, Mapping

from railbench_hil.mutation.firmware import Firmware
from railbench_hil.mutation.ledger import Coverage
from railbench_hil.mutation.mutants import Mutant

# How much a test's record counts, against mutants of the same line, function and file.
_WEIGHTS = (1.0, 0.5, 0.1)
# What is hoped of a test with no record, if it hits all the probes of the mutant's function.
_HOPE = 0.15


class Ranking:
    def __init__(self, firmware: Firmware, coverage: Mapping[str, Coverage]) -> None:
        self._firmware = firmware
        self._coverage = coverage
        self._tries: Counter[tuple[Hashable, str]] = Counter()
        self._kills: Counter[tuple[Hashable, str]] = Counter()
        self._functions: dict[Hashable, int] = {}
        for mutant in firmware.mutants:
            function = _places(mutant)[1]
            self._functions[function] = self._functions.get(function, 0) | self._mask(mutant)

    def note(self, mutant: Mutant, test: str, killed: bool) -> None:
        for place in _places(mutant):
            self._tries[place, test] += 1
            self._kills[place, test] += killed

    def candidates(self, mutant: Mutant) -> list[str]:
        mask = self._mask(mutant)
        worth = {
            test: self._chance(mutant, test) / coverage.cpu_s
            for test, coverage in self._coverage.items()
            if coverage.hits.get(mutant.path, 0) & mask
        }
        # Each case of a test that lets it live makes the next less likely to differ.
        cases: Counter[str] = Counter()
        for test in sorted(worth, key=worth.__getitem__, reverse=True):
            function = test.partition("[")[0]
            cases[function] += 1
            worth[test] /= cases[function]
        return sorted(worth, key=worth.__getitem__, reverse=True)

    def _chance(self, mutant: Mutant, test: str) -> float:
        places = _places(mutant)
        function = self._functions[places[1]]
        hit = self._coverage[test].hits[mutant.path] & function
        hope = _HOPE * (hit.bit_count() / function.bit_count()) ** 3
        record = sum(
            weight * self._kills[place, test] / (1 + self._tries[place, test])
            for weight, place in zip(_WEIGHTS, places, strict=True)
        )
        return record + hope / (1 + self._tries[places[1], test] / 4)

    def _mask(self, mutant: Mutant) -> int:
        return self._firmware.probed[mutant.path].mask(mutant.shown_by)


def _places(mutant: Mutant) -> tuple[Hashable, Hashable, Hashable]:
    return (mutant.path, mutant.line), (mutant.path, mutant.scope), mutant.path
