"""What the maintenance tests share."""

from contextlib import contextmanager

import pytest

from railbench.maintenance import RefusedError, steps
from railbench.provision.sources import application_files

NEW = application_files("terminal") | {"new.txt": b"1"}
SCAN = "            scan()\n"


def edited(path, old, new):
    assert old.encode() in NEW[path], f"{path} no longer holds {old!r}"
    return NEW | {path: NEW[path].replace(old.encode(), new.encode())}


# A program whose probation is short, and a time in which it serves that.
BRIEF = edited("terminal/upkeep.py", "_PROBATION_S = 600", "_PROBATION_S = 20")
BRIEF_MS = 23_000


def states(maintainer, *which):
    return [state for _, state in maintainer.status(*which)]


def outcomes(maintainer):
    return [(str(target), outcome) for target, outcome in maintainer.done]


def in_maintenance(bench, terminal):
    """A maintainer, and its session with side A."""
    maintainer = bench.maintainer()
    maintainer.set_mode("maintenance", terminal)
    return maintainer, maintainer.sessions(terminal)[0]


def bank_of(session, firmware=NEW):
    return steps.bank_for(session.state(), session.target.program(firmware))


@contextmanager
def refused(result):
    with pytest.raises(RefusedError) as caught:
        yield
    assert caught.value.result == result
