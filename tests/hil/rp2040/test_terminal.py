"""The terminal where only this tier can judge it: as an image, and in a Pico's own time."""

import os
import subprocess
import sys

import pytest

from railbench_hil import Unavailable
from railbench_hil.benchmarks.rp2040 import budgets
from tests.firmware.steps import showing


def test_the_file_that_railbench_image_writes_boots_and_obeys(bench, tmp_path):
    signal = bench.terminal("colour-light", wiring="starter", keyed=False)
    board, image = signal.side("A").board, tmp_path / "terminal.uf2"
    command = ["image", "terminal", "--board", "pico", "-o", image]
    base = ["--base", os.environ["RAILBENCH_PICO_UF2"]]
    subprocess.run([sys.executable, "-m", "railbench", *command, *base], check=True)
    board.driver.chip.load_uf2(image.read_bytes())
    bench.logic.command(signal, "YG")
    bench.run_until(lambda: signal.lit() == {"Y", "G"}, within_ms=3000)
    assert "common/octets.mpy" in board.files()


@pytest.mark.requirement("T14", "T19")
def test_the_budgets_are_kept():
    """Emulated time, so a loaded host changes nothing."""
    assert [figure for figure in budgets() if not figure.met] == []


@pytest.mark.requirement("T15", "T19")
def test_two_picos_share_a_head_and_neither_is_ever_late(bench):
    signal = showing(bench, "G")
    since_us = bench.now_us
    bench.lan("A").cut()
    bench.run(ms=3000)
    bench.lan("A").mend()
    assert signal.history[-1][0] < since_us
    assert signal.side("A").driving() == {"G"}
    assert [side.status().late_passes for side in signal.sides] == [0, 0]


def test_an_upset_is_unavailable(bench):
    showing(bench, "G", doubled=False).side("A").upset()
    with pytest.raises(Unavailable, match="upset"):
        bench.run(ms=10)
