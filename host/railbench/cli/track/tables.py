"""What the analyser shows to people."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from railbench.display.tables import plain_console
from railbench.track.analyser.report import Report, headline, report_text


def print_report(state: Report, as_json: bool, notes: dict[str, str] | None = None) -> None:
    print(json.dumps(state) if as_json else report_text(state, notes))


@contextmanager
def live_screen(as_json: bool) -> Iterator[Callable[[Report, dict[str, str]], None]]:
    """Redraws the report on a terminal. Anywhere else it adds a line to standard error."""
    console = plain_console()
    if as_json or not console.is_terminal:
        yield _log
        return
    with Live(console=console, auto_refresh=False, transient=True) as live:
        yield lambda state, notes: live.update(Text(report_text(state, notes)), refresh=True)


def _log(state: Report, notes: dict[str, str]) -> None:
    cells = {
        point: f"{each['voltage_v']:.2f} V {each['current_a']:.2f} A{'?' * bool(each['flags'])}"
        for point, each in state["points"].items()
    }
    line = "  ".join(f"{point} {cell}" for point, cell in sorted((cells | notes).items()))
    print(f"{line}  {headline(state)}", file=sys.stderr, flush=True)
