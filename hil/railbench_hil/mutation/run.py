"""A whole run: coverage, and then the mutants."""

import hashlib
import math
from contextlib import closing
from pathlib import Path

from railbench.errors import InputError
from railbench.resources import FIRMWARE_FOLDER, cache_folder
from railbench_hil.mutation.coverage import Progress, measure_coverage
from railbench_hil.mutation.firmware import Firmware
from railbench_hil.mutation.ledger import Ledger
from railbench_hil.mutation.mutants import Mutant
from railbench_hil.mutation.plan import Plan, load_explanations, load_plan
from railbench_hil.mutation.report import Report
from railbench_hil.mutation.runner import MutantRunner
from railbench_hil.mutation.suite import Suite, with_suite

# It counts against the score whatever happens. This is to notice that a test now kills it.
_EXPLAINED_PATIENCE_S = 1.0


def run_mutation(
    plan_path: Path, only: str, fresh: bool, patience_s: float | None, progress: Progress
) -> Report:
    plan, explained = load_plan(plan_path), load_explanations(plan_path)
    firmware = planned_firmware(FIRMWARE_FOLDER, plan, plan_path)
    mutants = _chosen(firmware, only)
    report = Report(firmware, explained)
    tests, coverage_only = (
        [(plan_path.parent / each).resolve() for each in names]
        for names in (plan.tests, plan.coverage_only)
    )

    def run(suite: Suite) -> None:
        name = hashlib.sha256(bytes(plan_path.resolve())).hexdigest()[:16]
        with closing(Ledger(cache_folder() / "mutation", name)) as ledger:
            if fresh:
                ledger.expire()
            coverage, left_out = measure_coverage(firmware, suite, ledger, progress)
            report.take_coverage(coverage.values(), left_out)
            judges = {it: coverage[it] for it in coverage if not suite.is_in(it, coverage_only)}
            hunt = MutantRunner(firmware, suite, ledger, judges)
            for done, mutant in enumerate(mutants, 1):
                usual_s = _EXPLAINED_PATIENCE_S if mutant.name in explained else math.inf
                report.findings.append(
                    hunt.find(mutant, usual_s if patience_s is None else patience_s)
                )
                progress("mutants", done, len(mutants))

    with_suite(tests + coverage_only, run)
    return report


def planned_firmware(folder: Path, plan: Plan, plan_path: Path) -> Firmware:
    try:
        return Firmware(folder, plan.cores)
    except InputError as error:
        raise InputError(f"{plan_path}: {error}") from None


def _chosen(firmware: Firmware, only: str) -> list[Mutant]:
    if only in firmware.cores:
        return firmware.cores[only].mutants
    mutants = [mutant for mutant in firmware.mutants if only in mutant.name]
    if not mutants:
        cores = ", ".join(firmware.cores)
        raise InputError(f"no mutant's name holds {only!r}. Give part of one, or a core: {cores}.")
    return mutants
