"""What one channel stores in its latch memory, and what it makes of that at its next start."""

from itertools import chain, pairwise, permutations

import pytest

from railbench_protocol.atc import Aspect, Cause, Vote
from tests.support.firmware.lone_channel import PINS, RELAY_PINS
from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("A8", "A11")

CLEAR, CAUTION, TRIPPED, ROLLED_BACK = range(4)
BAND_160, BAND_210 = PINS.bands[3:]


def stored(channel):
    """Each value that the flip-flops have taken: they follow while only BAND210 is high."""
    levels, values = dict.fromkeys(RELAY_PINS, 0), []
    for _, pin, level in channel.board.edges:
        levels[pin] = level
        if pin in RELAY_PINS and levels[BAND_210] and not levels[BAND_160]:
            values.append(levels[PINS.against[0]] | levels[PINS.against[1]] << 1)
    return values


def released(it):
    return it.brake == "none"


def test_caution_is_stored_from_exactly_4_kmh_and_only_a_change_is_written(lone):
    channel = lone(speed_m_h=3999.4).settle()
    assert (channel.now.speed_m_h, stored(channel)) == (3999, [])
    channel.speed_m_h = 4000.4
    channel.until(lambda _: stored(channel))
    assert channel.now.speed_m_h == 4000
    channel.at(6000)
    channel.at(3900)
    assert stored(channel) == [CAUTION, CLEAR]


def test_caution_is_stored_from_a_p_point_until_another_aspect(lone):
    channel = lone(signal="30").settle()
    channel.pass_p_point()
    channel.run(ms=200)
    assert stored(channel) == [CAUTION]
    channel.show("70")
    assert stored(channel) == [CAUTION, CLEAR]


def test_a_latch_is_stored_and_a_roll_back_goes_before_it(lone):
    channel = lone(signal="03").settle()
    channel.at(-2000)
    channel.at(0)
    assert stored(channel) == [TRIPPED, ROLLED_BACK]
    channel.press()
    channel.show("110")
    assert stored(channel) == [TRIPPED, ROLLED_BACK, TRIPPED, CLEAR]


def test_storing_leaves_the_bands_and_the_votes_against_as_they_were(lone):
    channel = lone(speed_m_h=220_000, signal="210")
    channel.peers[3] = {"vote": Vote.FAILED}
    relays = channel.settle().now.relays
    assert {"band 160", "band 210", "against 3"} <= relays
    channel.show("160")
    assert (channel.now.relays, stored(channel)) == (relays - {"emergency"}, [CAUTION, TRIPPED])


def test_the_bands_store_nothing_as_they_rise_and_fall_at_one_stroke(lone):
    channel = lone(speed_m_h=10_000, signal="03").settle()
    before = stored(channel)
    for speed_m_h in 220_000, None, 220_000:
        channel.speed_m_h = speed_m_h
        assert ("band 210" in channel.run(ms=300)[-1].relays) == bool(speed_m_h)
    assert stored(channel) == before


@pytest.mark.parametrize(
    ("memory", "causes", "after_ms"), [(CAUTION, 0, 3200), (TRIPPED, Cause.REMEMBERED, 3340)]
)
def test_after_a_restart_it_takes_the_train_for_sliding_for_3_2_s(lone, memory, causes, after_ms):
    channel = lone(memory=memory).settle()
    assert channel.now.state.causes == Cause.POWER_UP | causes
    channel.run(ms=2000)
    assert stored(channel) == []
    assert channel.lateness(released, after_ms, since=channel.passes[0]) == 0
    channel.step()
    assert stored(channel) == [CLEAR]


def test_after_a_restart_30_is_taken_for_01_and_no_press_counts_for_3_2_s(lone):
    channel = lone(signal="30", memory=CAUTION).settle()
    assert (channel.now.state.aspect, channel.now.brake) == (Aspect.STOP_01, "service")
    assert not released(channel.press())
    channel.run(ms=2700)
    assert released(channel.press())


def test_a_roll_back_that_is_remembered_stands_until_a_press(lone):
    channel = lone(memory=ROLLED_BACK).settle()
    assert channel.run(ms=2600)[-1].state.causes == Cause.ROLLED_BACK
    assert released(channel.press())


def test_no_change_of_the_bands_stores_anything_or_moves_a_relay_twice(bench, tmp_path):
    parts = Parts(bench, tmp_path, "atc")
    constants = {"channel": 1, "pins": PINS.model_dump(mode="json")}
    parts.do(f"from atc.outputs import Outputs\noutputs = Outputs({constants})")
    # From no band to all five, and each of those with sync.
    masks = [((1 << count) - 1) << 4 | sync << 9 for count in range(6) for sync in (0, 1)]
    steps = [0, *chain(*permutations(masks, 2))]
    parts.do(f"for mask in {steps}: outputs.drive(mask)")
    assert stored(parts) == []
    moves = sum((before ^ after).bit_count() for before, after in pairwise(steps))
    assert len(list(parts.board.edges)) == moves
