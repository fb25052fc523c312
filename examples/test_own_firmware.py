"""Any folder with a main.py is firmware for the bench."""

from itertools import pairwise
from pathlib import Path

import pytest

BLINK = Path(__file__).parent / "blink"


def test_the_lamp_blinks_while_the_button_is_down(bench):
    board = bench.board("pico", firmware=BLINK)
    bench.run_until(lambda: "ready" in board.console, within_ms=5000)
    bench.run(ms=500)
    assert board.pin(2).edges == []

    board.pin(4).drive(0)
    bench.run(ms=1000)
    times_us = [time_us for time_us, _level in board.pin(2).edges]
    assert len(times_us) >= 9
    for earlier_us, later_us in pairwise(times_us):
        assert later_us - earlier_us == pytest.approx(100_000, abs=3000)
