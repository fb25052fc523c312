"""The interlocking's commands on large tables, and its checks on faulty tables and circuits."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any

import psutil

from railbench.errors import InputError, RailbenchError
from railbench.interlock.derive.files import derive_table
from railbench.interlock.design import Design
from railbench.interlock.table import load_table
from railbench.interlock.verdict import judge
from railbench.resources import INTERLOCK_EXAMPLES
from railbench_hil.benchmarks import interlock_faults as faults
from railbench_hil.benchmarks import interlock_slips as slips
from railbench_hil.benchmarks.figure import Figure
from railbench_hil.benchmarks.interlock_plans import random_plan
from railbench_hil.benchmarks.interlock_station import generated_plan, generated_station

SWTBAHN_VARIABLE = "RAILBENCH_SWTBAHN"  # the folder of lite.yml and standard.yml
_PLAN_SEEDS = range(1000, 1200)


def swtbahn() -> Iterator[Figure]:
    if not os.environ.get(SWTBAHN_VARIABLE):
        raise InputError(f"set {SWTBAHN_VARIABLE} to the folder of lite.yml and standard.yml.")
    for name, check_s, prove_s in (("lite.yml", 10, 60), ("standard.yml", 60, None)):
        path = Path(os.environ[SWTBAHN_VARIABLE], name)
        routes = load_table(path).routes
        listed = {(a, b) for a, b in combinations(routes, 2) if b not in routes[a].locks}
        checked, figures = _timed("check", path, check_s)
        wrong = listed.symmetric_difference(map(tuple, checked["compatible"]))
        yield from figures
        yield Figure(f"{name}: failed items", checked["failed"], "", at_most=0)
        yield Figure(f"{name}: pairs unlike its listed answer", len(wrong), "", at_most=0)
        proof, figures = _timed("prove", path, prove_s)
        yield from figures
        unproved = len(proof["failures"] + proof["undecided"])
        yield Figure(f"{name}: cases not proved", unproved, "", at_most=0)


def thousand_routes() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "generated.toml")
        path.write_text(generated_station(throats=10), encoding="utf-8")
        checked, figures = _timed("check", path, 600, limit_mib=2048)
    yield Figure("routes", len(checked["routes"]), "", at_least=1000)
    yield from figures
    yield Figure("items passed", checked["passed"], "")
    yield Figure("findings and failed items", len(checked["findings"]), "", at_most=0)


def table_slips() -> Iterator[Figure]:
    for name, plan in slips.EXAMPLES.items():
        table, layout = INTERLOCK_EXAMPLES / name, INTERLOCK_EXAMPLES / plan if plan else None
        if slips.verdict_on(table, layout) != slips.SAFE:
            raise RailbenchError(f"{name} fails with no slip, so any would seem caught.")
        counts = Counter[str]()
        with tempfile.TemporaryDirectory() as folder:
            for words, text in slips.slips_of(table, load_table(table, layout)):
                Path(folder, name).write_text(text, encoding="utf-8")
                counts[verdict := slips.verdict_on(Path(folder, name), layout)] += 1
                if verdict == slips.UNEXPLAINED:
                    print(f"{name}: {words}", file=sys.stderr)
        for verdict in slips.VERDICTS:
            at_most = 0 if verdict == slips.UNEXPLAINED else None
            yield Figure(f"{name}: slips that {verdict}", counts[verdict], "", at_most=at_most)


def random_plans() -> Iterator[Figure]:
    sizes, unproved = [], 0
    with tempfile.TemporaryDirectory() as folder:
        plan, table = Path(folder, "plan.toml"), Path(folder, "table.toml")
        for seed in _PLAN_SEEDS:
            plan.write_text(random_plan(seed), encoding="utf-8")
            sizes.append(len(derive_table(plan, table)))
            if judge(Design.load(table)).outcome != "proved":
                unproved += 1
                print(f"the plan of seed {seed} is not proved", file=sys.stderr)
    yield Figure("plans", len(sizes), "")
    yield Figure("routes in all", sum(sizes), "")
    yield Figure("routes in the largest", max(sizes), "")
    yield Figure("plans that do not pass", unproved, "", at_most=0)


def hundred_routes() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        plan, table = Path(folder, "plan.toml"), Path(folder, "table.toml")
        plan.write_text(generated_plan(), encoding="utf-8")
        derived, deriving = _timed("derive", plan, None, "--out", str(table))
        checked, checking = _timed("check", table, None)
        proof, proving = _timed("prove", table, None)
    yield Figure("routes", len(derived["routes"]), "", at_least=100)
    yield from (*deriving, *checking, *proving)
    total_s = sum(figures[0].value for figures in (deriving, checking, proving))
    yield Figure("derive, check and prove", total_s, "s", at_most=120)
    faults_found = len(checked["findings"] + proof["failures"] + proof["undecided"])
    yield Figure("findings, and cases not proved", faults_found, "", at_most=0)


def contact_faults() -> Iterator[Figure]:
    for name in ("small", "large"):
        design = Design.load(INTERLOCK_EXAMPLES / f"{name}.toml")
        verdicts = faults.campaign(design, faults.faults_of(design.netlist))
        counts = Counter(verdicts.values())
        yield Figure(f"{name}: contacts before sharing", design.unshared.contact_count, "")
        yield Figure(f"{name}: contacts", design.netlist.contact_count, "")
        for verdict in faults.VERDICTS:
            at_most = 0 if verdict == faults.UNEXPLAINED else None
            yield Figure(f"{name}: faults {verdict}", counts[verdict], "", at_most=at_most)
        for fault in (each for each in verdicts if verdicts[each] == faults.UNEXPLAINED):
            print(f"{name}: {fault.words}", file=sys.stderr)


def _timed(
    command: str, table: Path, limit_s: int | None, *options: str, limit_mib: int | None = None
) -> tuple[Any, list[Figure]]:
    """The command's JSON and its cost, in a process of its own from its start to its exit."""
    arguments = [sys.executable, "-m", "railbench", "interlock", command, str(table), "--json"]
    arguments += options
    started_s, cpu_s, peak_bytes = time.perf_counter(), 0.0, 0
    with tempfile.TemporaryFile() as output, subprocess.Popen(arguments, stdout=output) as child:
        process = psutil.Process(child.pid)
        while child.poll() is None:
            with suppress(psutil.Error):
                cpu_s = sum(process.cpu_times()[:2])
                peak_bytes = max(peak_bytes, process.memory_info().rss)
            time.sleep(0.05)
        wall_s = time.perf_counter() - started_s
        output.seek(0)
        answer = json.load(output)
    what = f"{table.name}: {command}"
    return answer, [
        Figure(what, wall_s, "s", at_most=limit_s),
        Figure(f"{what}, CPU time", cpu_s, "s"),
        Figure(f"{what}, peak memory", peak_bytes / 2**20, "MiB", at_most=limit_mib),
    ]
