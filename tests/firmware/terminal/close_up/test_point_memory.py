"""The writing of a point's memory, to the millisecond."""

import pytest

from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("T5")

NORMAL, REVERSE, BOTH, ERASE, UNREADABLE = 1, 2, 3, 3, -1
_ON_BOARD = """
from terminal.point_memory import PointMemory
from terminal.scan import Scan

def keep(held, ms):
    coils = []
    for at_ms in range(ms):
        memory.keep(held, scan, 1)
        if memory.coil:
            coils.append((at_ms, memory.coil, memory.failed))
    return coils

memory, scan = PointMemory(), Scan(1000)
"""


@pytest.fixture
def keep(bench, tmp_path):
    """Steps of 1 ms, after some code. It gives each coil that is worked: (ms, coil, failed)."""
    parts = Parts(bench, tmp_path, "terminal")
    assert parts.do(_ON_BOARD, "memory.coil, memory.failed") == (0, False)
    return lambda held, stored, ms, code="": parts.do(
        f"scan.memory = {stored}\n{code}", f"keep({held}, {ms})"
    )


def test_only_what_is_missing_is_set_and_one_coil_at_a_time(keep):
    for held, stored, coil in (BOTH, 0, NORMAL), (BOTH, NORMAL, REVERSE), (NORMAL, REVERSE, NORMAL):
        assert keep(held, stored, 41) == [(0, coil, False)]
    assert keep(BOTH, BOTH, 50) == keep(NORMAL, BOTH, 50) == keep(0, 0, 50) == []
    assert keep(REVERSE, UNREADABLE, 41) == [(0, REVERSE, False)]


def test_the_sixth_try_is_a_failure_which_is_tried_once_a_second_until_it_takes(keep):
    for _ in range(2):
        tries = [(41 * each, NORMAL, each == 5) for each in range(6)]
        assert keep(NORMAL, 0, 2208) == [*tries, (1206, NORMAL, True), (2207, NORMAL, True)]
        assert keep(NORMAL, NORMAL, 1001) == keep(0, 0, 1, "assert not memory.failed") == []


def test_a_memory_that_cannot_be_read_fails_with_nothing_to_hold(keep):
    assert keep(0, UNREADABLE, 206) == keep(0, UNREADABLE, 1, "assert memory.failed") == []


def test_nothing_is_set_during_a_throw(keep):
    assert keep(NORMAL, 0, 300, "scan.unlocked = True") == []
    assert keep(NORMAL, 0, 1, "scan.unlocked = False") == [(0, NORMAL, False)]


def test_it_is_erased_once_after_its_delay_or_the_write_under_way(keep):
    assert keep(NORMAL, 0, 42, "memory.erase()") == [(0, ERASE, False), (41, NORMAL, False)]
    assert keep(0, 0, 200, "memory.erase(20)") == [(40, ERASE, False)]
    assert keep(0, 0, 200, "memory.erase(20)") == [(20, ERASE, False)]
    keep(NORMAL, 0, 206)
    assert keep(0, 0, 200, "memory.erase()") == [(40, ERASE, True)]
