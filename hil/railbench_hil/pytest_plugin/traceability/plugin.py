"""Gathers a run's reports, here or from xdist's workers, and gives the verdicts at its end."""

import ast
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from railbench.errors import InputError
from railbench_hil.pytest_plugin.traceability.recorder import RECORD_KEY, Record, TestRecorder
from railbench_hil.pytest_plugin.traceability.results import RunResults
from railbench_hil.pytest_plugin.traceability.statements import read_statements

if TYPE_CHECKING:
    from _pytest.terminal import TerminalReporter


def start_tracing(config: pytest.Config) -> None:
    recorder = TestRecorder()
    config.pluginmanager.register(recorder)
    if not hasattr(config, "workerinput"):
        try:
            config.pluginmanager.register(RequirementsReporter(config, recorder))
        except InputError as error:
            raise pytest.UsageError(str(error)) from None


_TITLE = b": requirements and their tests</title>"


class RequirementsReporter:
    def __init__(self, config: pytest.Config, recorder: TestRecorder) -> None:
        self._config = config
        self._recorder = recorder
        self._run = RunResults(read_statements(config.getini("bench_requirements")))
        self._strict = config.getoption("strict_requirements")
        if self._strict and not self._run.statements:
            raise InputError(
                "--strict-requirements needs them stated. "
                "Name their Markdown file as bench_requirements in pytest's configuration."
            )
        named = config.getoption("bench_report")
        self._path = None if named is None else _make_way(config.invocation_params.dir / named)
        self._problems: list[str] = []

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            file = self._config.rootpath / report.nodeid.partition("::")[0]
            self._run.enter(report.nodeid, _named_in(file)).take(report)

    def pytest_collection_finish(self) -> None:
        self._enter(self._recorder.collected())

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self._enter(getattr(node, "workeroutput", {}).get(RECORD_KEY, {}))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        result = self._run.enter(report.nodeid)
        result.take(report)
        # The report of a worker's crash has none.
        record: Record | None = getattr(report, RECORD_KEY, None)
        if record:
            result.requirements.update(record["requirements"])
            result.tiers.update(record["tiers"])
            result.timeline = result.timeline or record["timeline"]
            self._run.boards.update(record["boards"])

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self._strict:
            self._problems = self._run.gaps()
        if self._path:
            from railbench.files.output import Output
            from railbench_hil.pytest_plugin.traceability.page import report_html

            try:
                Output(self._path, "bench report").write(report_html(self._run, self._config))
            except InputError as error:
                self._problems.append(str(error))
                self._path = None
        if self._problems and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: "TerminalReporter") -> None:
        if self._problems:
            terminalreporter.section("requirements: FAILED", red=True)
            for problem in self._problems:
                terminalreporter.line(problem)
        if self._path:
            terminalreporter.write_sep("-", f"bench report: {self._path}")

    def _enter(self, collected: dict[str, list[str]]) -> None:
        for test, requirements in collected.items():
            self._run.enter(test, requirements)


def _make_way(path: Path) -> Path:
    """Delete the last run's report now, so that it is not taken for that of a run that died."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--bench-report takes the name of an .html file, not {path.name!r}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # pytest has no --force, and a CI job often has a new cache. So its title tells a report.
        if path.is_file() and path.stat().st_size and _TITLE not in path.read_bytes():
            raise InputError(f"{path}: is there already, and is no bench report. Name another.")
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Check the path.") from None
    return path


def _named_in(file: Path) -> list[str]:
    """The requirements in the source of a file that skipped or failed before it gave any test."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return []
    return [
        str(name.value)
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("requirement")
        for name in call.args
        if isinstance(name, ast.Constant)
    ]
