"""Boolean formulas, as numbered terms that are made once and shared."""

from collections.abc import Iterable
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Formula(NamedTuple):
    operator: str  # "and", "or" or "not"
    operands: tuple[int, ...]


class Formulas:
    """A store of terms. A variable is even, and the next term is its negation. Formulas follow."""

    def __init__(self) -> None:
        self.size = 2
        self.formulas: dict[int, Formula] = {}
        self._known: dict[Formula, int] = {}
        self._flat: dict[int, Formula] = {}

    def variable(self) -> int:
        assert not self.formulas
        self.size += 2
        return self.size - 2

    def all(self, terms: Iterable[int]) -> int:
        return self._join("and", terms, TRUE)

    def any(self, terms: Iterable[int]) -> int:
        return self._join("or", terms, FALSE)

    def negated(self, term: int) -> int:
        return self._make(Formula("not", (term,))) if term in self.formulas else term ^ 1

    def cone(self, term: int) -> list[tuple[int, Formula]]:
        """The formulas to work out, in order, to know a term. Chains are merged into one."""
        found: dict[int, Formula] = {}
        pending = [term]
        while pending:
            if (each := pending.pop()) in self.formulas and each not in found:
                found[each] = self._flattened(each)
                pending += found[each].operands
        return sorted(found.items())

    def _flattened(self, term: int) -> Formula:
        if term not in self._flat:
            operator, operands = self.formulas[term]
            pending, kept, opened = list(operands), dict[int, None](), set()
            while pending:
                inner = self.formulas.get(each := pending.pop())
                if inner is None or inner.operator != operator or operator == "not":
                    kept[each] = None
                elif each not in opened:
                    opened.add(each)
                    pending += inner.operands
            self._flat[term] = Formula(operator, tuple(kept))
        return self._flat[term]

    def _join(self, operator: str, terms: Iterable[int], neutral: int) -> int:
        operands = set(terms) - {neutral}
        if neutral ^ 1 in operands:
            return neutral ^ 1
        if len(operands) < 2:
            return operands.pop() if operands else neutral
        return self._make(Formula(operator, tuple(sorted(operands))))

    def _make(self, formula: Formula) -> int:
        if formula not in self._known:
            self._known[formula] = self.size
            self.formulas[self.size] = formula
            self.size += 1
        return self._known[formula]
