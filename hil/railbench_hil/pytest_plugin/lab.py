"""What pytest does only in a lab: it queues for the boards, and runs a test again after a stall."""

from collections.abc import Generator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest
from _pytest.runner import runtestprotocol

from railbench_hil.core.errors import BenchError, StalledError
from railbench_hil.lab.bench import LabBench
from railbench_hil.lab.clock import MOST_LAG_US
from railbench_hil.lab.labfile import Lab
from railbench_hil.lab.locks import locked

if TYPE_CHECKING:
    from _pytest.terminal import TerminalReporter

_ATTEMPTS = 4
_STALLS = "railbench_stalls"


class LabRun:
    """The pytest hooks of a run on a lab's boards."""

    def __init__(self, lab: Lab, may_flash: bool) -> None:
        self._lab = lab
        self._may_flash = may_flash
        self._bench: LabBench | None = None
        self._stall: str | None = None
        self._repeated: dict[str, str] = {}

    def open_bench(self, seed: int) -> LabBench:
        self._bench = LabBench(self._lab, seed, flash=self._may_flash)
        return self._bench

    # Outermost, so that the time in the queue counts toward no test's timeout.
    @pytest.hookimpl(wrapper=True, tryfirst=True, specname="pytest_runtest_protocol")
    def pytest_runtest_protocol_queue(self, item: pytest.Item) -> Generator[None, Any, Any]:
        with ExitStack() as locks:
            try:
                locks.enter_context(locked(self._lab.places if _uses_lab(item) else ()))
            except BenchError as error:
                pytest.exit(str(error), pytest.ExitCode.TESTS_FAILED)
            return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: Any) -> bool | None:
        if not _uses_lab(item):
            return None
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        stalls: list[str] = []
        for _ in range(_ATTEMPTS):
            self._bench = self._stall = None
            reports = runtestprotocol(item, log=False, nextitem=nextitem)
            if self._stall is None:
                break
            stalls.append(self._stall)
        if stalls:
            reports[-1].user_properties.append((_STALLS, "; ".join(stalls)))
        for report in reports:
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self) -> Generator[None, None, None]:
        return (yield from self._doubt_a_failure())

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, None, None]:
        return (yield from self._doubt_a_failure())

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if stalls := dict(report.user_properties).get(_STALLS):
            self._repeated[report.nodeid] = str(stalls)

    def pytest_terminal_summary(self, terminalreporter: "TerminalReporter") -> None:
        if self._repeated:
            terminalreporter.section("attempts that a stall made void")
            for test, stalls in self._repeated.items():
                terminalreporter.line(f"{test}: {stalls}")

    def _doubt_a_failure(self) -> Generator[None, None, None]:
        try:
            return (yield)
        except Exception as error:
            clock = self._bench.clock if self._bench else None
            if clock is None or clock.worst_stall_us <= MOST_LAG_US:
                raise
            if isinstance(error, StalledError):
                self._stall = clock.worst_stall
            if isinstance(error, BenchError):
                raise
            self._stall = f"it failed after {clock.worst_stall}"
            raise StalledError(f"no verdict: {self._stall}, which may be the cause") from error


def _uses_lab(item: pytest.Item) -> bool:
    return "bench" in getattr(item, "fixturenames", ())
