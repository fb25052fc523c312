"""The fast path must be rp2040js itself, only sooner."""

import json
import os
import subprocess
from pathlib import Path

from railbench_hil import Bench
from railbench_hil.emulated.rp2040 import emulator


def test_a_terminal_makes_the_same_edges_and_bytes_at_the_same_times():
    def trace(fast_path):
        with Bench(seed=1, tier="rp2040") as bench:
            signal = bench.terminal("colour-light", doubled=False)
            board = signal.side("A").board
            board.driver.chip.fast_path = fast_path
            bench.logic.command(signal, "G")
            bench.run_until(lambda: signal.lit() == {"G"}, within_ms=3000)
            return list(board.driver.edges), board.usb.history

    assert trace(True) == trace(False)


def test_every_opcode_does_the_same_in_the_same_cycles(bench, program):
    bench.board("pico", program(""))  # skips where the tier is not set up
    script = Path(__file__).with_name("compare_opcodes.mjs")
    boot = json.dumps({"emulator": str(emulator.install())})
    output = subprocess.check_output(
        [emulator.find_node(), script], env=os.environ | {"RAILBENCH_BOOT": boot}
    )
    result = json.loads(output)
    assert result["differing"] == []
    assert result["compared"] > 55_000
