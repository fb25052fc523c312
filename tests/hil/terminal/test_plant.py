"""The circuit's own protections, against firmware that tries to defeat them."""

import pytest

PRELUDE = """
import json, time
from machine import Pin
side = json.loads(open("constants.rec").readline())["side"]
drive = [Pin(number, Pin.OUT) for number in (2, 3, 4, 5)]
enable, reset = Pin(6, Pin.OUT), Pin(10, Pin.OUT)

def toggle_for(ms, also=None):
    for _ in range(ms // 10):
        enable.toggle()
        if also:
            also.toggle()
        time.sleep_ms(10)
"""


@pytest.fixture
def run_firmware(bench, tmp_path):
    def run(kind, program, **options):
        (tmp_path / "main.py").write_text(PRELUDE + program)
        terminal = bench.terminal(kind, firmware=tmp_path, **options)
        bench.run(ms=2000)
        return terminal

    return run


@pytest.mark.requirement("T19")
def test_an_output_needs_its_pin_and_a_toggling_enable(run_firmware):
    program = "drive[3].on(); time.sleep_ms(300); toggle_for(210)"
    signal = run_firmware("colour-light", program, doubled=False)
    edges = signal.side("A").pin("enable").edges
    assert signal.side("A").pin("enable").level == signal.side("A").pin("G").level == 1
    assert signal.history[1:] == [(edges[1][0], {"G"}), (edges[-1][0] + 25_000, set())]


@pytest.mark.requirement("T16")
def test_two_sides_cannot_drive_a_motor_both_ways(run_firmware):
    program = "drive[0].on(); drive[1 + side].on(); time.sleep_ms(50); toggle_for(5000)"
    point = run_firmware("point", program)
    assert point.side("A").driving() == {"unlock", "normal"}
    assert point.side("B").driving() == {"unlock", "reverse"}
    assert point.energised() == {"unlock"}


@pytest.mark.requirement("T5")
def test_a_locked_point_does_not_move(run_firmware):
    point = run_firmware("point", "drive[2].on(); toggle_for(5000)", doubled=False)
    assert (point.energised(), point.position()) == (set(), "normal")
    assert point.side("A").driving() == {"reverse"}


@pytest.mark.requirement("T17")
@pytest.mark.parametrize(
    ("side_a", "side_b", "resets"),
    [
        ("toggle_for(100); toggle_for(5000, also=reset)", "toggle_for(5000)", 0),
        ("reset.on()", "pass", 0),
        ("reset.on(); toggle_for(5000)", "pass", 1),
        ("toggle_for(5000, also=reset)", "pass", 1),
    ],
    ids=["partner runs", "own enable stopped", "held high", "pulsed again and again"],
)
def test_the_reset_pulse_is_gated_and_limited(run_firmware, side_a, side_b, resets):
    signal = run_firmware("colour-light", f"if side:\n  {side_b}\nelse:\n  {side_a}")
    assert [cause for _, cause in signal.side("B").board.boots].count("pin") == resets
