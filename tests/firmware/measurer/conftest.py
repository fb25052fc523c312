import pytest

from railbench_hil import Bench


@pytest.fixture
def bench():
    """Always the virtual tier: these tests use several kinds of board, for minutes."""
    with Bench(seed=1, record=False) as opened:
        yield opened
