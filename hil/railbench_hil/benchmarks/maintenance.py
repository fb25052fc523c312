"""An update over a lossy network, and the campaign of power cuts."""

from collections.abc import Iterator

from railbench.provision.sources import application_files
from railbench_hil.bench.emulated import Bench
from railbench_hil.benchmarks.figure import Figure
from railbench_hil.core.errors import BenchError
from railbench_hil.scenarios.terminal.power_cuts import run_campaign

_LOSS = 0.2
_SEEDS = range(1, 11)


def lossy_update() -> Iterator[Figure]:
    """The worst time of ten updates, while both LANs lose a fifth of all datagrams each way."""
    took_s = max(map(_update_s, _SEEDS))
    yield Figure("updating both sides of a terminal at 20 % loss", took_s, "s", at_most=60)


def power_cuts() -> Iterator[Figure]:
    findings = run_campaign()
    yield Figure("power cuts in an update", findings.cases.total(), "cases")
    yield Figure("left dead, mixed or unsafe", len(findings.violations), "cases", at_most=0)


def _update_s(seed: int) -> float:
    with Bench(seed, record=False) as bench:
        bench.logic.command(bench.terminal("colour-light"), "G")
        bench.run(ms=2000)
        for lan in "AB":
            bench.lan(lan).drop(_LOSS)
        maintainer, started_ms = bench.maintainer(), bench.now_ms
        maintainer.update(firmware=application_files("terminal") | {"new.txt": b"1"})
        if [outcome for _, outcome in maintainer.done] != ["updated", "updated"]:
            raise BenchError("a side was not updated, so the figure would say nothing")
        return (bench.now_ms - started_ms) / 1000
