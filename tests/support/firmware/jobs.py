"""What the maintenance tests share."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from railbench.maintenance import RefusedError, steps
from railbench.provision.constants import read_record, record
from railbench.provision.filesystem import build_filesystem
from railbench.provision.sources import application_files
from railbench_hil.emulated.virtual.flash_faults import Flash
from tests.support.firmware.steps import altered

NEW = application_files("terminal") | {"new.txt": b"1"}
BRIEF_MS = 23_000
SCAN = "            scan()\n"


def edited(path, old, new):
    assert old.encode() in NEW[path], f"{path} no longer holds {old!r}"
    return NEW | {path: NEW[path].replace(old.encode(), new.encode())}


def brief():
    """A program that serves its probation within BRIEF_MS. Made late, so that mutants reach it."""
    shorter = ("terminal/upkeep.py", "_PROBATION_S = 600", "_PROBATION_S = 20")
    return altered(application_files("terminal"), shorter)


def states(maintainer, *which):
    return [state for _, state in maintainer.status(*which)]


def outcomes(maintainer):
    return [(str(target), outcome) for target, outcome in maintainer.done]


def in_maintenance(bench, terminal):
    """A maintainer, and its session with side A."""
    maintainer = bench.maintainer()
    maintainer.set_mode("maintenance", terminal)
    return maintainer, maintainer.sessions(terminal)[0]


def with_constants(session, **changes):
    records = session.target.records()
    constants = record(read_record(records["constants.rec"]) | changes)
    return replace(session.target, records=lambda: records | {"constants.rec": constants})


def rewrite_flash(bench, side, change):
    side.power_off()
    Flash(side.board).load(build_filesystem(side.board.spec, change(side.board.files())))
    side.power_on()


def bank_of(session, firmware=NEW):
    return steps.bank_for(session.state(), session.target.program(firmware))


@contextmanager
def refused(result):
    with pytest.raises(RefusedError) as caught:
        yield
    assert caught.value.result == result
