"""The report as one HTML file, which needs no script and fetches nothing."""

import math
import platform
import re
import shlex
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING

import jinja2
import pytest

from railbench_hil.pytest_plugin.traceability.results import Result, RunResults, Verdict

if TYPE_CHECKING:
    from railbench_hil.pytest_plugin.traceability.timeline import Timeline

_LONGEST_REASON = 20_000
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def report_html(run: RunResults, config: pytest.Config) -> str:
    requirements = run.requirements()
    results = list(run.results.values())
    failures = [result for result in results if result.verdict is Verdict.FAILED]
    return _render(
        "report.html",
        project=config.rootpath.name,
        when=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        command=shlex.join(["pytest", *map(str, config.invocation_params.args)]),
        only=config.args if config.args_source is pytest.Config.ArgsSource.ARGS else [],
        tools=f"railbench {version('railbench')}, pytest {pytest.__version__}, "
        f"Python {platform.python_version()}, {platform.system()}",
        boards=sorted(run.boards),
        requirements=requirements,
        requirement_counts=_counted(each.verdict for each in requirements),
        test_counts=_counted(each.verdict for each in results),
        unmarked=_counted(each.verdict for each in results if not each.requirements),
        failures=failures,
        failure_numbers={result.test: number for number, result in enumerate(failures, 1)},
    )


def timeline_html(timeline: "Timeline | None", problem: str = "") -> str:
    ticks_us = _ticks_us(timeline.start_us, timeline.end_us) if timeline else ()
    return _render("timeline.html", timeline=timeline, ticks_us=ticks_us, problem=problem)


def _render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"rows": _rows, "counted": _counted, "shortened": _shortened}
    page = _COLOUR_CODE.sub("", environment.get_template(template).render(values))
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], page)


def _counted(verdicts: Iterable[Verdict]) -> list[tuple[Verdict, int]]:
    counts = Counter(verdicts)
    return [(verdict, counts[verdict]) for verdict in Verdict if counts[verdict]]


def _rows(results: Iterable[Result]) -> list[list[Result]]:
    """Group results into rows. A test's cases share one if they fared alike and did not fail."""
    rows: dict[tuple[str, ...], list[Result]] = {}
    for each in sorted(results, key=lambda result: result.test):
        test = each.test if each.verdict is Verdict.FAILED else each.test.partition("[")[0]
        rows.setdefault((test, each.verdict, each.reason, *sorted(each.tiers)), []).append(each)
    return list(rows.values())


def _shortened(text: str) -> str:
    half = _LONGEST_REASON // 2
    return text if len(text) <= 2 * half else f"{text[:half]}\n[shortened]\n{text[-half:]}"


def _ticks_us(start_us: int, end_us: int) -> range:
    least_us = max(1, (end_us - start_us) // 10)
    decade = 10 ** int(math.log10(least_us))
    step_us = next(decade * each for each in (1, 2, 5, 10) if decade * each >= least_us)
    return range(-(-start_us // step_us) * step_us, end_us + 1, step_us)
