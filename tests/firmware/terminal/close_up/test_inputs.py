"""A general input's debouncing, to the pass."""

import pytest

from railbench_protocol import Mode
from tests.support.firmware.lone_side import PASS_MS

pytestmark = pytest.mark.requirement("T2")


def sensed_after(relays, *spells_ms, first):
    """Energise the second input and open it by turns, then leave it as it is for the status."""
    for index, ms in enumerate(spells_ms):
        relays.terminal.set_input("in2", first == (index % 2 == 0))
        relays.wait(ms=ms if index < len(spells_ms) - 1 else ms - 2 * PASS_MS)
    return relays.status().sensed


@pytest.fixture
def relays(side):
    """Half a pass from a whole number of them, as each may be a millisecond early or late."""
    return side("io", debounce_ms=95).wait(ms=200)


@pytest.mark.parametrize(
    ("spells_ms", "sensed"),
    [((90,), 0), ((100,), 0b10), ((90, 10, 90), 0), ((90, 10, 100), 0b10)],
)
def test_an_input_is_on_after_an_unbroken_spell_of_current(relays, spells_ms, sensed):
    assert sensed_after(relays, *spells_ms, first=True) == sensed


@pytest.mark.parametrize(
    ("spells_ms", "sensed"),
    [
        *(((90,), 0b10), ((100,), 0)),
        *(((50, 90, 40), 0b10), ((50, 90, 50), 0)),
        *(((50, 100, 90), 0b10), ((50, 100, 100), 0)),
    ],
)
def test_its_gaps_add_up_until_it_has_been_on_for_a_whole_spell(relays, spells_ms, sensed):
    assert sensed_after(relays, 300, first=True) == 0b10
    assert sensed_after(relays, *spells_ms, first=False) == sensed


@pytest.mark.parametrize("debounce_ms", [59, 60, 61, 62])
def test_it_changes_in_the_first_pass_that_is_a_whole_spell_after_the_last_before(
    side, debounce_ms
):
    relays = side("io", debounce_ms=debounce_ms).wait(ms=200)
    for energised in 2 * (True, False):
        relays.step(relays.status_request())
        relays.socket.received.clear()
        relays.step(relays.status_request())
        relays.terminal.set_input("in1", energised)
        for _ in range(8):
            relays.step(relays.status_request())
        told = [(1000 * each.stamp_s + each.stamp_ms, each.sensed) for each in relays.received()]
        due_ms = told[0][0] + debounce_ms
        assert told == [(ms, (ms >= due_ms) == energised) for ms, _ in told]
        assert told[-1][1] == energised


def test_one_input_going_off_leaves_the_others(relays):
    relays.terminal.set_input("in1", True)
    relays.terminal.set_input("in4", True)
    assert sensed_after(relays, 100, 100, first=True) == 0b1001


@pytest.mark.requirement("T6")
def test_an_input_that_is_on_at_boot_is_on_in_the_first_normal_status(side):
    relays = side("io", debounce_ms=1000)
    relays.terminal.set_input("in1", True)
    relays.own.board.reset()
    relays.await_restart()
    while (status := relays.status()).mode == Mode.BOOTING:
        assert status.stamp_s * 1000 + status.stamp_ms < 1023
    assert (status.stamp_s, status.sensed) == (1, 0b1)
