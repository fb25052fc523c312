"""Which tests could kill a mutant, and in what order the first kill should cost least.

Most mutants fall to the test that killed their neighbours. The rest need one that takes the code
where few others do, or one that is unlike those tried so far. So the three kinds take turns.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from itertools import accumulate, chain

from railbench_hil.mutation.firmware import Firmware
from railbench_hil.mutation.ledger import Coverage
from railbench_hil.mutation.mutants import Mutant

# How much a test's record counts, against mutants of the same line, function and file.
_WEIGHTS = (1.0, 0.5, 0.1)
# The chance that is given to a test with no record.
_HOPE = 0.02
# A probe counts for half as much with each such number of lines between it and the mutant.
_HALVING_LINES = 5
_NEGLIGIBLE = 1e-4


class Ranking:
    def __init__(self, firmware: Firmware, coverage: Mapping[str, Coverage]) -> None:
        self._firmware = firmware
        self._coverage = coverage
        self._tries: Counter[tuple[Hashable, str]] = Counter()
        self._kills: Counter[tuple[Hashable, str]] = Counter()
        self._hitters: dict[str, list[tuple[int, list[str]]]] = {}
        self._variety = {test: rank for rank, test in enumerate(_most_varied_first(coverage))}

    def note(self, mutant: Mutant, test: str, killed: bool) -> None:
        for place in _places(mutant):
            self._tries[place, test] += 1
            self._kills[place, test] += killed

    def candidates(self, mutant: Mutant) -> list[str]:
        mask = self._firmware.probed[mutant.path].mask(mutant.shown_by)
        tests = [test for test, it in self._coverage.items() if it.hits.get(mutant.path, 0) & mask]
        rarities = self._rarities(mutant)
        proven = self._best_first({test: self._record(mutant, test) for test in tests})
        rare = self._best_first({test: rarities.get(test, 0) for test in tests})
        varied = sorted(tests, key=self._variety.__getitem__)
        return list(dict.fromkeys(chain(*zip(proven, rare, varied, strict=True))))

    def _best_first(self, chances: Mapping[str, float]) -> list[str]:
        worth = {test: chance / self._coverage[test].cpu_s for test, chance in chances.items()}
        # Each case of a test that lets a mutant live makes the next less likely to differ.
        cases: Counter[str] = Counter()
        for test in sorted(worth, key=worth.__getitem__, reverse=True):
            function = test.partition("[")[0]
            cases[function] += 1
            worth[test] /= cases[function]
        return sorted(worth, key=worth.__getitem__, reverse=True)

    def _record(self, mutant: Mutant, test: str) -> float:
        return _HOPE + sum(
            weight * self._kills[place, test] / (1 + self._tries[place, test])
            for weight, place in zip(_WEIGHTS, _places(mutant), strict=True)
            if self._kills[place, test]
        )

    def _rarities(self, mutant: Mutant) -> dict[str, float]:
        """Each probe near the mutant is shared out among the tests that hit it."""
        rarities: dict[str, float] = {}
        near = [probe.node.lineno for probe in mutant.shown_by] or [mutant.line]
        for line, tests in self._hitters_in(mutant.path):
            distance = min(abs(line - each) for each in near)
            share = 0.5 ** (distance / _HALVING_LINES) / len(tests)
            for test in tests if share > _NEGLIGIBLE else ():
                rarities[test] = rarities.get(test, 0) + share
        return rarities

    def _hitters_in(self, path: str) -> list[tuple[int, list[str]]]:
        """The line of each probe that was hit, and the tests that hit it."""
        if path not in self._hitters:
            hits = {test: it.hits.get(path, 0) for test, it in self._coverage.items()}
            self._hitters[path] = [
                (probe.node.lineno, tests)
                for probe, number in self._firmware.probed[path].numbers.items()
                if (tests := [test for test, each in hits.items() if each >> number & 1])
            ]
        return self._hitters[path]


def _most_varied_first(coverage: Mapping[str, Coverage]) -> Iterator[str]:
    """Each next test hits the most new probes for its cost. When none is new, all are again."""
    widths: Counter[str] = Counter()
    for it in coverage.values():
        widths |= {path: hits.bit_length() for path, hits in it.hits.items()}
    starts = dict(zip(widths, accumulate(widths.values(), initial=0), strict=False))
    waiting = {
        test: sum(hits << starts[path] for path, hits in it.hits.items())
        for test, it in coverage.items()
    }
    unseen = -1
    while waiting:
        worth = {it: (waiting[it] & unseen).bit_count() / coverage[it].cpu_s for it in waiting}
        best = max(worth, key=worth.__getitem__)
        if worth[best] or unseen == -1:
            unseen &= ~waiting.pop(best)
            yield best
        else:
            unseen = -1


def _places(mutant: Mutant) -> tuple[Hashable, Hashable, Hashable]:
    return (mutant.path, mutant.line), (mutant.path, mutant.scope), mutant.path
