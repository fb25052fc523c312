"""The enable, the read-back, and each pin stuck either way."""

from itertools import pairwise

import pytest

from railbench_hil.invariants.terminal import illegal_lamps
from railbench_protocol import Fault
from tests.support.firmware.steps import (
    CHANGE_MS,
    altered_firmware,
    changes,
    changes_since,
    indications,
    show,
    showing,
    start,
)

pytestmark = pytest.mark.requirement("T19")

DRIVES = ("R", "Y", "Y2", "G")
SENSES = ("select0", "select1", "bank0", "bank1", "readback", "sense")
ROLES = (*DRIVES, *SENSES, "enable", "partner_alive", "partner_reset", "link_tx", "link_rx")
NO_PROBE = pytest.mark.emulated("a rig has no probe on this pin")


def test_the_main_loop_toggles_the_enable_and_outputs_drop_within_30_ms_of_its_last_edge(bench):
    signal = showing(bench, "G", doubled=False)
    signal.side("A").hang()
    bench.run(ms=200)
    edges_us = [at_us for at_us, _ in signal.side("A").pin("enable").edges]
    gaps_us = sorted(later - earlier for earlier, later in pairwise(edges_us))
    # On a Pico, the pass that first lights a lamp also reads what queued up during the boot.
    assert gaps_us[-2] < 15_000
    assert gaps_us[-1] < 22_000  # the shortest hold of a gate
    dark_us, lamps = signal.history[-1]
    assert lamps == set()
    assert 0 < dark_us - edges_us[-1] <= 30_000


@pytest.mark.requirement("T16")
@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("role", ROLES)
def test_a_doubled_signal_goes_on_working_with_any_pin_stuck(bench, role, level):
    signal = showing(bench, "YG")
    assert set(signal.side("A").pin_roles()) == set(ROLES)
    signal.side("A").pin(role).stick(level)
    bench.run(ms=100)
    assert signal.aspect() == "YG"
    for aspect in ("R", "YY", "G"):
        show(bench, signal, aspect)
        bench.run(ms=2 * CHANGE_MS)
        assert signal.aspect() == aspect
    assert illegal_lamps(bench, signal) == []
    assert bench.logic.view(signal).broken_lamps == set()


@pytest.mark.requirement("T6")
@pytest.mark.parametrize(
    ("role", "level"),
    [
        *(("Y", 0), ("enable", 0), ("enable", 1)),
        *(pytest.param(role, n, marks=NO_PROBE) for role in SENSES for n in (0, 1)),
    ],
)
def test_a_simplex_signal_goes_dark_for_good_with_a_pin_that_it_needs_stuck(bench, role, level):
    signal = showing(bench, "YG", doubled=False)
    signal.side("A").pin(role).stick(level)
    bench.run(ms=CHANGE_MS + 10)
    assert signal.lit() == set()
    signal.side("A").pin(role).unstick()
    assert changes(bench, signal, ms=500) == []


@pytest.mark.requirement("T6")
@pytest.mark.parametrize("fault", ["pin", "driver"])
@pytest.mark.parametrize("phase_ms", [0, 3, 6, 9])
def test_an_output_that_is_stuck_on_is_cut_off_within_40_ms(bench, fault, phase_ms):
    signal = showing(bench, "R", doubled=False)
    side = signal.side("A")
    bench.run(ms=phase_ms)
    side.pin("G").stick(1) if fault == "pin" else side.short_drivers("G")
    # A shorted driver gives a feed and no return.
    assert ({"R", "G"} in changes(bench, signal, ms=CHANGE_MS)) == (fault == "pin")
    assert signal.lit() == set()
    assert changes(bench, signal, ms=300) == []
    assert side.status().fault == Fault.READBACK


def test_a_pin_that_is_stuck_on_is_cut_off_even_if_every_pass_is_late(bench, tmp_path):
    slow = altered_firmware(tmp_path, ("terminal/loop.py", "const(10_000)", "const(23_000)"))
    signal = bench.terminal("colour-light", doubled=False, firmware=slow)
    bench.run(ms=1000)
    signal.side("A").pin("G").stick(1)
    assert changes(bench, signal, ms=500) == [{"G"}, set()]


def test_a_pin_that_is_stuck_on_at_boot_never_lights_its_lamp(bench):
    signal = bench.terminal("colour-light", doubled=False)
    signal.side("A").pin("G").stick(1)
    assert not any(changes(bench, signal, ms=1000))


@pytest.mark.requirement("T6")
@pytest.mark.parametrize(("kind", "output"), [("point", "reverse"), ("io", "out2")])
def test_a_point_or_a_general_output_that_is_stuck_on_loses_all_drive(bench, kind, output):
    terminal = start(bench, bench.terminal(kind, doubled=False))
    terminal.side("A").pin(output).stick(1)
    bench.run(ms=CHANGE_MS)
    bench.logic.command(terminal, output)
    since_us = bench.now_us
    bench.run(ms=700)
    assert (terminal.energised(), changes_since(terminal, since_us)) == (set(), [])
    assert bench.logic.view(terminal).failed


@pytest.mark.requirement("T6")
@pytest.mark.parametrize(
    ("role", "level", "clear"),
    [("select0", 0, "in3"), ("select0", 1, "in2"), ("select1", 0, "in1"), ("select1", 1, "in4")],
)
@NO_PROBE
def test_a_stuck_select_pin_never_passes_a_clear_track_off_as_another(bench, role, level, clear):
    io = bench.terminal("io", doubled=False)
    io.set_input(clear, True)
    start(bench, io)
    io.side("A").pin(role).stick(level)
    bench.run(ms=500)
    answers = [frame.message for _, frame in indications(bench.lan("A"))]
    believed = {answer.sensed for answer in answers if not answer.fault}
    assert believed <= {0, 1 << io.spec.inputs.index(clear)}
    assert bench.logic.view(io).inputs == set()


@pytest.mark.requirement("T20")
@pytest.mark.emulated("fails parts of the circuit")
def test_a_simplex_signal_does_not_take_a_false_feed_for_a_partner(bench):
    signal = showing(bench, "R", doubled=False)
    signal.side("A").pin("partner_alive").stick(1)
    signal.false_feed("G")
    for switch in ("upper return 3", "lower return 3"):
        signal.fail(switch, "shorted", "A")
    bench.run(ms=200)
    assert signal.lit() == {"R", "G"}
