"""What became of each test of a run, and from that the verdict on each requirement."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import pytest

from railbench_hil.pytest_plugin.traceability.statements import Statement


class Verdict(StrEnum):
    """The outcome of a test or a requirement, from worst to best."""

    FAILED = "failed"
    NO_TEST = "no test"
    SKIPPED = "skipped"
    NOT_RUN = "not run"
    INCOMPLETE = "incomplete"
    PASSED = "passed"


@dataclass
class Result:
    test: str
    requirements: set[str] = field(default_factory=set)
    tiers: set[str] = field(default_factory=set)
    verdict: Verdict = Verdict.NOT_RUN
    reason: str = ""
    """Why it skipped, or how it failed."""
    timeline: str = ""
    """HTML."""
    known_failure: bool = False
    """It failed as an `xfail` expected, which does not fail the run."""

    def take(self, report: pytest.TestReport | pytest.CollectReport) -> None:
        """Add one of a test's reports. It passes only if it ran and every report is good."""
        if self.verdict is Verdict.FAILED:
            return
        expected = getattr(report, "wasxfail", None)
        if report.passed:
            if report.when == "call" and self.verdict is Verdict.NOT_RUN:
                self.verdict = Verdict.PASSED
        elif report.skipped and expected is None:
            why = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longreprtext
            self.verdict, self.reason = Verdict.SKIPPED, why.removeprefix("Skipped: ")
        else:
            known = "" if expected is None else f"A known failure: {expected}\n"
            self.verdict, self.reason = Verdict.FAILED, known + report.longreprtext
            self.known_failure = expected is not None


@dataclass(frozen=True)
class Requirement:
    statement: Statement
    results: list[Result]

    @property
    def verdict(self) -> Verdict:
        verdicts = {result.verdict for result in self.results}
        if not verdicts:
            return Verdict.NO_TEST
        if Verdict.PASSED in verdicts and verdicts & {Verdict.SKIPPED, Verdict.NOT_RUN}:
            return Verdict.FAILED if Verdict.FAILED in verdicts else Verdict.INCOMPLETE
        return min(verdicts, key=list(Verdict).index)

    @property
    def tiers(self) -> set[str]:
        return {tier for result in self.results for tier in result.tiers}


class RunResults:
    """The results of a run's tests, and the requirements that they check."""

    def __init__(self, statements: Mapping[str, Statement]) -> None:
        self.statements = statements
        self.results: dict[str, Result] = {}
        self.boards: set[str] = set()

    def enter(self, test: str, requirements: Iterable[str] = ()) -> Result:
        result = self.results.setdefault(test, Result(test))
        result.requirements.update(requirements)
        return result

    def requirements(self) -> list[Requirement]:
        """The stated requirements in their order, and then any others that tests name."""
        checks: dict[str, list[Result]] = {name: [] for name in self.statements}
        for result in self.results.values():
            for name in result.requirements:
                checks.setdefault(name, []).append(result)
        others = sorted(checks.keys() - self.statements.keys(), key=_natural)
        group = "Not stated" if self.statements else ""
        named = [*self.statements.values(), *(Statement(name, group=group) for name in others)]
        return [Requirement(each, checks[each.name]) for each in named]

    def gaps(self) -> list[str]:
        """Each requirement with no test, or only skips and known failures, or that is unstated."""
        gaps = []
        for requirement in self.requirements():
            name, results = requirement.statement.name, requirement.results
            if name not in self.statements:
                gaps.append(f"{name} is no stated requirement, but {results[0].test} names it")
            elif not results:
                gaps.append(f"{name} has no test")
            elif all(result.verdict is Verdict.SKIPPED for result in results):
                gaps.append(f"{name} has only tests that skipped: {results[0].reason}")
            elif all(each.known_failure or each.verdict is Verdict.SKIPPED for each in results):
                known = next(each.test for each in results if each.known_failure)
                gaps.append(f"{name} has no test that passes: {known} is expected to fail")
        return gaps


def _natural(name: str) -> str:
    """A key by which T2 sorts before T10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
