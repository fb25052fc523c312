"""Runs every checklist of a design."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from railbench.interlock.checks import pairs
from railbench.interlock.checks.approach import approach_locking
from railbench.interlock.checks.equipment import detector_locking, mode_levers
from railbench.interlock.checks.passage import train_passage
from railbench.interlock.checks.runner import Result, run_items
from railbench.interlock.checks.selection import route_selection
from railbench.interlock.checks.setting import route_setting
from railbench.interlock.checks.trains import route_locking
from railbench.interlock.design import Design
from railbench.interlock.table.findings import ERROR_KINDS
from railbench.interlock.table.model import Finding
from railbench.languages import phrase

CHECKLISTS = (
    detector_locking,
    mode_levers,
    route_selection,
    route_setting,
    route_locking,
    approach_locking,
    train_passage,
)
MAX_PRINTED = 2000  # items that passed, and items that failed, in each checklist

_BATCH_ITEMS = 8192
_BATCH_SETTINGS = 1024  # these items have one route each, so in a small batch most routes are idle


@dataclass
class Inspection:
    """The results of `check`: a design's findings, and how its checklist items went."""

    design: Design
    grid: pairs.Pairs
    passed: Counter[str] = field(default_factory=Counter)  # by checklist
    failed: Counter[str] = field(default_factory=Counter)
    results: list[Result] = field(default_factory=list)  # those to print
    findings: list[Finding] = field(default_factory=list)
    compatible: list[tuple[str, str]] = field(default_factory=list)
    failed_pairs: set[tuple[str, str]] = field(default_factory=set)

    @property
    def good(self) -> bool:
        return not self.failed.total() and not self.failing

    @property
    def failing(self) -> list[Finding]:
        return [each for each in self.findings if each.kind in (*ERROR_KINDS, "failed")]

    def as_json(self) -> dict[str, Any]:
        return {
            "routes": list(self.design.table.routes),
            "compatible": self.compatible,
            "passed": self.passed.total(),
            "failed": self.failed.total(),
            "findings": [finding._asdict() for finding in self.findings],
        }

    def record(self, result: Result) -> None:
        item, faults = result
        tally = self.failed if faults else self.passed
        tally[item.checklist] += 1
        if tally[item.checklist] <= MAX_PRINTED:
            self.results.append(result)
            for index, fault in islice(faults.items(), 1):
                text = phrase(
                    "{checklist}: {title}: step {number} ({step}): {fault}.",
                    item.checklist,
                    item.title,
                    index + 1,
                    item.steps[index].words,
                    fault,
                )
                self.findings.append(Finding("failed", item.routes, text))


def inspect(design: Design, progress: Callable[[str], None] = lambda _: None) -> Inspection:
    inspection = Inspection(design, pairs.Pairs(design.rules), findings=list(design.findings))
    if not design.has_circuits:
        return inspection
    for checklist in CHECKLISTS:
        items = checklist(design.rules)
        size = _BATCH_SETTINGS if checklist is route_setting else _BATCH_ITEMS
        while batch := list(islice(items, size)):
            if (name := batch[0].checklist) not in inspection.passed | inspection.failed:
                progress(name)
            for result in run_items(batch, design.at_rest):
                inspection.record(result)
    progress(pairs.CHECKLIST)
    _inspect_pairs(inspection)
    return inspection


def _inspect_pairs(inspection: Inspection) -> None:
    design, grid = inspection.design, inspection.grid
    found, names = grid.run(design.at_rest), list(design.table.routes)
    together = sorted({(min(cell), max(cell)) for cell in grid.cells(found.together)})
    inspection.compatible = [(names[row], names[column]) for row, column in together]
    failed = list(grid.cells([a | b for a, b in zip(found.failed, found.raced, strict=True)]))
    inspection.failed_pairs = {(names[row], names[column]) for row, column in failed}
    for result in _explained(grid, found, failed[:MAX_PRINTED], design):
        inspection.record(result)
    inspection.failed[pairs.CHECKLIST] = len(failed)
    inspection.passed[pairs.CHECKLIST] = len(names) * (len(names) - 1) - len(failed)


def _explained(
    grid: pairs.Pairs, found: pairs.PairResults, cells: list[tuple[int, int]], design: Design
) -> Iterator[Result]:
    """Run each failed pair again by itself, since the grid does not say how it failed."""
    results = run_items([grid.item(*cell) for cell in cells], design.at_rest)
    for (row, column), result in zip(cells, results, strict=True):
        fault = phrase("both stood together")
        if found.raced[row] >> column & 1:
            fault = phrase("it failed with both asked for at one instant")
        yield result if result.faults else Result(result.item, {len(result.item.steps) - 1: fault})
