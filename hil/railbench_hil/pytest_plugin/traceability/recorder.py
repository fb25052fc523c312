"""Runs beside the tests, in each xdist worker, and adds to their reports what it saw."""

import inspect
import linecache
from collections import deque
from collections.abc import Generator
from types import CodeType
from typing import TYPE_CHECKING, Any, TypedDict

import pytest

from railbench_hil.bench.observers import on_new_bench, on_run
from railbench_hil.pytest_plugin.selection import requirements_of

if TYPE_CHECKING:
    from railbench_hil.bench.base import BaseBench

# Where a record travels: in a report, and in what a worker says as it ends.
RECORD_KEY = "railbench"

_MOST_STEPS = 1000


class Record(TypedDict):
    """What the recorder adds to a test's report."""

    requirements: list[str]
    tiers: list[str]
    boards: list[str]
    timeline: str


class TestRecorder:
    def __init__(self) -> None:
        self._items: list[pytest.Item] = []
        self._item: pytest.Item | None = None
        self._benches: list[BaseBench] = []
        # A fixture of wide scope opens its bench for the first test, but serves many.
        self._of_fixture: dict[tuple[str, str], list[tuple[str, list[str]]]] = {}
        self._running: BaseBench | None = None
        self._steps: deque[tuple[int, int]] = deque(maxlen=_MOST_STEPS)

    def collected(self) -> dict[str, list[str]]:
        """Each test's requirements, whether it was selected or not."""
        return {item.nodeid: requirements_of(item) for item in self._items}

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self._items.append(item)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if (output := getattr(session.config, "workeroutput", None)) is not None:
            output[RECORD_KEY] = self.collected()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, Any, Any]:
        self._item = item
        on_new_bench.append(self._benches.append)
        on_run.append(self._note_step)
        try:
            return (yield)
        finally:
            on_run.pop()
            on_new_bench.pop()
            self._benches.clear()
            self._running = None

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: pytest.FixtureDef[Any], request: pytest.FixtureRequest
    ) -> Generator[None, Any, Any]:
        before = len(self._benches)
        try:
            return (yield)
        finally:
            if fixturedef.scope != "function":
                place = (fixturedef.argname, request.node.nodeid)
                self._of_fixture[place] = list(map(_used, self._benches[before:]))

    # Outermost, to see the outcome that other plugins have settled on.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, Any]:
        report = yield
        used = list(map(_used, self._benches))
        for name in getattr(item, "fixturenames", ()):
            for node in item.listchain():
                used += self._of_fixture.get((name, node.nodeid), ())
        failed = report.failed or (report.skipped and hasattr(report, "wasxfail"))
        record = Record(
            requirements=requirements_of(item),
            tiers=sorted({tier for tier, _ in used}),
            boards=sorted({board for _, boards in used for board in boards}),
            timeline=self._timeline(item) if failed else "",
        )
        setattr(report, RECORD_KEY, record)
        return report

    def _note_step(self, bench: "BaseBench") -> None:
        """Note which line of the test lets time pass now."""
        if bench is not self._running:
            self._running = bench
            self._steps.clear()
        code, frame = _code_of(self._item), inspect.currentframe()
        while frame and frame.f_code is not code:
            frame = frame.f_back
        line = frame.f_lineno if frame else 0
        if not self._steps or self._steps[-1][1] != line:
            self._steps.append((bench.now_us, line))

    def _timeline(self, item: pytest.Item) -> str:
        bench = self._running or (self._benches[-1] if self._benches else None)
        if bench is None:
            return ""
        from railbench_hil.pytest_plugin.traceability.page import timeline_html
        from railbench_hil.pytest_plugin.traceability.timeline import timeline_of

        steps, source = list(self._steps) if self._running else [], {}
        if code := _code_of(item):
            last = max(line or 0 for *_, line in code.co_lines())
            numbers = range(code.co_firstlineno, last + 1)
            source = {each: linecache.getline(code.co_filename, each).rstrip() for each in numbers}
        try:
            return timeline_html(timeline_of(bench, steps, source))
        except Exception as error:  # Raised from a hook, it would end the run and hide the failure.
            return timeline_html(None, f"{type(error).__name__}: {error}")


def _code_of(item: pytest.Item | None) -> CodeType | None:
    if not isinstance(item, pytest.Function):
        return None
    return getattr(inspect.unwrap(item.function), "__code__", None)


def _used(bench: "BaseBench") -> tuple[str, list[str]]:
    boards = [f"{bench.tier}: {each.spec.name}, {each.description}" for each in bench.boards]
    return bench.tier, boards
