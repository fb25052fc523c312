"""A maintainer's jobs as steps of a script, in which any of them may fail."""

from typing import Any

from railbench.errors import RailbenchError
from railbench_hil.bench.emulated import Bench
from railbench_hil.core.errors import BenchError
from railbench_hil.terminal.handles import Terminal
from railbench_protocol.maintenance import HOLD_MS


def attempt(bench: Bench, job: str, *arguments: Any, **options: Any) -> bool:
    """Have a new maintainer do a job, such as "reset". False if it was refused, or gave up."""
    try:
        getattr(bench.maintainer(), job)(*arguments, **options)
    except BenchError:
        raise
    except RailbenchError:
        return False
    return True


def put_in_service(bench: Bench, terminal: Terminal) -> None:
    """Set normal mode. If a maintainer that gave up still holds a side, wait and try again."""
    if not attempt(bench, "set_mode", "normal", terminal):
        bench.run(ms=HOLD_MS)
        attempt(bench, "set_mode", "normal", terminal)
