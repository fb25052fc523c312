"""A case as one page of HTML to print, which needs no other file (V10)."""

from datetime import datetime
from functools import partial
from itertools import groupby
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from railbench.investigation.amounts import UNITS
from railbench.investigation.case import Case
from railbench.investigation.view import view_of
from railbench.investigation.words import say

SYMBOLS_FILE = Path(__file__).with_name("symbols.svg")

_MOST_REPLAYED = 100  # entries, after each of which the suspects are worked out again
_jinja = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_html(case: Case, language: str, served: bool = False) -> str:
    """Times are in this machine's zone. A `served` page has a link back, and a button to print."""
    view = view_of(case, language, whole_timeline=True)
    cleared = groupby(view.devices, key=lambda device: device.because)
    closings = [entry.text for entry in case.entries if entry.subject == "close"]
    return _jinja.get_template("report.html").render(
        view=view,
        language=language,
        served=served,
        t=partial(say, language),
        units=UNITS,
        healthy={(f.point, f.quantity): f.values for f in view.fields if f.subject == "healthy"},
        reasons=[(list(devices), because) for because, devices in cleared if because],
        outcome=closings[-1] if case.closed else "",
        left=_suspects_left(case),
        local_time=local_time,
        zone=f"UTC{_local(case.opened_ms):%z}",
    )


def local_time(time_ms: int) -> str:
    return f"{_local(time_ms):%Y-%m-%d %H:%M:%S}"


def _local(time_ms: int) -> datetime:
    return datetime.fromtimestamp(time_ms / 1000).astimezone()


def _suspects_left(case: Case) -> dict[int, int]:
    readings = [entry.number for entry in case.entries if entry.subject == "reading"]
    return {n: len(case.as_of(n).findings.suspects) for n in readings[-_MOST_REPLAYED:]}
