"""One channel's part in two out of three, against whatever the other two may say."""

import pytest

from railbench_protocol import Address, Frame, encode, stuff
from railbench_protocol.atc import Aspect, AtcState, AtcStatus, Brake, Cause, Vote
from tests.support.firmware.lone_channel import PINS

pytestmark = pytest.mark.requirement("A14")

WHOLE_UNIT = 0b111
TRIPPED = {"trip", "service cut"}
# The channel, the one that it comes to doubt, and the third.
roles = pytest.mark.parametrize(("own", "odd", "other"), [(1, 2, 3), (2, 3, 1), (3, 1, 2)])


def bit(channel):
    return 1 << channel - 1


def against(it):
    return {name for name in it.relays if name.startswith("against")}


def unmoved(passes):
    return not any(against(it) or it.state.against or it.state.cut_out for it in passes)


def vote_out(channel, odd, other):
    channel.peers[odd] = {"vote": Vote.FAILED}
    channel.until(against)
    channel.peers[other] = {"against": bit(odd)}
    assert channel.step().state.cut_out == bit(odd)


@roles
def test_half_a_second_of_unbroken_dissent_brings_a_vote_against(lone, own, odd, other):
    channel = lone(own).settle()
    for vote in (Vote.OVER, Vote.BLIND, Vote.FAILED):
        channel.peers[odd] = {"vote": vote}
        assert channel.lateness(against, ms=500) == 1
        now = channel.step()
        assert (against(now), now.state.against) == ({f"against {odd}"}, bit(odd))
        assert now.state.cut_out == 0
        channel.peers[odd] = {}
        assert unmoved([channel.step()])


@roles
@pytest.mark.parametrize(
    ("words", "astray"),
    [
        ({"speed_m_h": 80_000 - 6990}, False),
        ({"speed_m_h": 80_000 - 7010}, True),
        ({"speed_m_h": 80_000 + 7010}, True),
        ({"backward": 1}, True),
        ({"aspect": Aspect.SPEED_160}, True),
    ],
)
def test_so_do_2_6_s_of_another_speed_or_aspect(lone, own, odd, other, words, astray):
    channel = lone(own, 80_000).settle()
    channel.peers[odd] = words
    assert unmoved(channel.run(ms=2580))
    assert against(channel.run(ms=60)[-1]) == ({f"against {odd}"} if astray else set())


@pytest.mark.parametrize(
    ("first", "second", "cut_out"), [(0b100, 0, 0b100), (0, 0b001, 0b001), (0b100, 0b010, 0b111)]
)
def test_a_channel_that_starts_takes_over_what_any_other_remembers(lone, first, second, cut_out):
    channel = lone()
    channel.peers = {2: {"cut_out": first}, 3: {"cut_out": second}}
    assert channel.run(ms=60)[-1].state.cut_out == cut_out


@roles
def test_no_vote_is_cast_without_two_that_agree(lone, own, odd, other):
    channel = lone(own).settle()
    for votes in ((Vote.OVER, Vote.OVER), (Vote.OVER, Vote.ABSTAIN), (Vote.ABSTAIN, Vote.CLEAR)):
        channel.peers = {odd: {"vote": votes[0]}, other: {"vote": votes[1]}}
        channel.peers = dict(sorted(channel.peers.items()))
        assert unmoved(channel.run(ms=580))


@pytest.mark.parametrize("dissenter", [2, 3])
def test_two_that_abstain_or_have_no_speed_outvote_nobody(lone, dissenter):
    channel = lone(signal="03")
    channel.peers[dissenter] = {"vote": Vote.CLEAR}
    assert unmoved(channel.run(ms=1300))
    assert channel.now.state.vote == Vote.ABSTAIN
    channel.speed_m_h = None
    assert unmoved(channel.run(ms=800))
    assert channel.now.state.vote == Vote.BLIND


@pytest.mark.parametrize("silent", [2, 3])
def test_a_channel_gets_three_seconds_to_start_and_then_half_a_second(lone, silent):
    channel = lone()
    channel.peers[silent] = None
    assert unmoved(channel.run(ms=2940))
    assert 3000 < channel.until(against).ms <= 3041
    for _ in range(3):
        channel.peers[silent] = {}
        assert unmoved(channel.run(ms=60))
        channel.peers[silent] = None
        assert channel.lateness(against, ms=500, since=channel.passes[-2]) == 1
        assert against(channel.now) == {f"against {silent}"}


def test_only_whole_states_of_the_right_channel_are_heard(lone):
    channel = lone().settle()
    states = [AtcState(each, *12 * [0]) for each in (3, 2)]
    wrong, right, status = (
        encode(Frame(Address(2, 0), Address(0), message))
        for message in (*states, AtcStatus(2 << 24, *8 * [0]))
    )
    channel.peers[2] = None
    for _ in range(28):
        for frame in (wrong, status, right[:-1] + bytes([right[-1] ^ 1])):
            channel.board.uart(PINS.links[0][0]).write(stuff(frame))
        channel.step()
    assert against(channel.now) == {"against 2"}


@roles
def test_it_takes_both_others_to_cut_a_channel_out_and_that_lasts(lone, own, odd, other):
    channel = lone(own).settle()
    channel.peers[other] = {"against": bit(odd), "cut_out": bit(odd)}
    assert unmoved(channel.run(ms=40))
    channel.peers[other] = {"against": bit(own)}
    channel.peers[odd] = {"vote": Vote.OVER}
    channel.until(against)
    assert channel.step().state.cut_out == 0
    channel.peers[other] = {"against": bit(odd)}
    assert channel.step().state.cut_out == bit(odd)

    channel.peers[other] = {}
    channel.peers[odd] = {"vote": Vote.OVER, "against": bit(own), "cut_out": WHOLE_UNIT}
    for it in channel.run(ms=600):
        assert (against(it), it.state.cut_out, it.state.causes) == ({f"against {odd}"}, bit(odd), 0)
        assert "trip" not in it.relays


@pytest.mark.parametrize("words", [None, {"vote": Vote.OVER}], ids=["silent", "dissenting"])
@pytest.mark.parametrize(("odd", "other"), [(2, 3), (3, 2)])
def test_a_vote_that_was_taken_back_under_300_ms_ago_still_counts(lone, words, odd, other):
    channel = lone().settle()
    for pause_ms, cut_out in ((300, 0), (240, bit(odd))):
        channel.peers[odd], channel.peers[other] = words, {}
        channel.until(against)
        channel.peers[odd] = {}
        channel.peers[other] = {"cut_out": bit(1)}
        assert unmoved(channel.run(ms=pause_ms))
        channel.peers[other] = {"cut_out": bit(odd)}
        assert channel.step().state.cut_out == cut_out


@pytest.mark.parametrize("own", [1, 2, 3])
def test_a_channel_that_both_others_are_against_lets_go_for_good(lone, own):
    channel = lone(own, 112_000).settle()
    first, second = channel.peers
    for words in ([{"against": bit(own)}, {"against": bit(first)}], [{}, {"against": bit(own)}]):
        channel.peers = dict(zip((first, second), words, strict=True))
        assert unmoved(channel.run(ms=40))
    channel.peers[first] = {"against": bit(own)}
    channel.step()
    channel.peers = {first: None, second: None}
    for it in channel.run(ms=600):
        assert (it.relays, it.sync, it.state.vote) == (set(), 0, Vote.FAILED)
        assert (it.state.cut_out, it.state.against) == (bit(own), 0)
        assert it.state.causes & Cause.CUT_OUT


def test_the_last_words_of_a_silent_channel_are_forgotten(lone):
    channel = lone().settle()
    channel.peers[2] = {"against": bit(1)}
    channel.step()
    channel.peers[2] = None
    channel.until(against)
    channel.peers[3] = {"against": bit(1)}
    assert channel.step().state.cut_out == 0


@roles
@pytest.mark.parametrize(
    ("words", "after_ms"), [({"vote": Vote.OVER}, 520), ({"cut_out": WHOLE_UNIT}, 20)]
)
def test_the_last_two_cannot_disagree(lone, own, odd, other, words, after_ms):
    channel = lone(own).settle()
    vote_out(channel, odd, other)
    channel.peers[other] = {"vote": Vote.ABSTAIN}
    assert channel.run(ms=560)[-1].state.cut_out == bit(odd)
    channel.peers[other], since = words, channel.now
    it = channel.until(lambda it: it.state.cut_out == WHOLE_UNIT)
    assert it.ms - since.ms == pytest.approx(after_ms + 10, abs=12)
    assert (it.relays, it.state.against) == (TRIPPED if own == 3 else set(), 0)


def test_a_channel_that_abstains_does_not_disagree_with_the_last_other(lone):
    channel = lone(signal="03").settle()
    vote_out(channel, 2, 3)
    channel.peers[3] = {"vote": Vote.CLEAR}
    assert channel.run(ms=560)[-1].state.cut_out == bit(2)


@pytest.mark.requirement("A12")
@pytest.mark.parametrize("own", [1, 3])
def test_a_channel_that_hears_nobody_cuts_the_unit_out(lone, own):
    channel = lone(own).settle()
    channel.peers = dict.fromkeys(channel.peers)
    it = channel.until(lambda it: it.state.cut_out, within_ms=560)
    assert (it.state.cut_out, it.relays) == (WHOLE_UNIT, TRIPPED if own == 3 else set())


@pytest.mark.requirement("A12", "A13")
@pytest.mark.parametrize(("odd", "other"), [(1, 2), (2, 1)])
def test_the_third_takes_the_limit_and_the_brake_of_a_main_channel_that_is_out(lone, odd, other):
    channel = lone(3, 111_000).settle()
    assert not channel.now.over
    channel.hold(PINS.sync[odd - 1], 1)
    vote_out(channel, odd, other)
    assert not channel.at(108_000).over
    assert (channel.at(111_000).over, "service cut" in channel.now.relays) == (True, True)


@pytest.mark.requirement("A13")
@pytest.mark.parametrize(("own", "odd"), [(1, 2), (2, 1), (1, 3), (3, 1)])
def test_only_the_third_in_a_main_channels_place_gives_sync_by_its_frames(lone, own, odd):
    channel = lone(own, 108_000).settle()
    other = 6 - own - odd
    channel.peers = {each: {"causes": Cause.OVERSPEED} for each in channel.peers}
    assert not channel.run(ms=40)[-1].over
    channel.peers = {each: {} for each in channel.peers}
    vote_out(channel, odd, other)
    channel.peers[other] = {"causes": Cause.UNCONFIRMED}
    assert not channel.run(ms=40)[-1].over
    channel.peers[other] = {"causes": Cause.OVERSPEED}
    assert channel.step().over == (other == 3)


@pytest.mark.parametrize("blind", [2, 3])
def test_a_speed_is_not_held_against_a_channel_on_the_word_of_one_that_has_none(lone, blind):
    channel = lone(signal="03").settle()
    channel.peers = {each: {"speed_m_h": 50_000} for each in (2, 3)}
    channel.peers[blind] = {"vote": Vote.BLIND}
    assert unmoved(channel.run(ms=2700))


@pytest.mark.parametrize(("speed_m_h", "cut_out"), [(0, WHOLE_UNIT), (None, 0b010)])
def test_the_last_two_cannot_differ_in_speed_unless_this_one_has_none(lone, speed_m_h, cut_out):
    channel = lone(speed_m_h=speed_m_h).settle()
    vote_out(channel, 2, 3)
    channel.peers[3] = {"speed_m_h": 50_000}
    assert channel.run(ms=2560)[-1].state.cut_out == 0b010
    assert channel.run(ms=100)[-1].state.cut_out == cut_out


@pytest.mark.parametrize("teller", [2, 3])
def test_a_channel_that_is_cut_out_learns_from_either_other_that_the_unit_is(lone, teller):
    channel = lone().settle()
    channel.peers = {each: {"against": bit(1)} for each in (2, 3)}
    assert channel.run(ms=60)[-1].state.cut_out == bit(1)
    channel.peers[teller] = {"cut_out": WHOLE_UNIT}
    assert channel.step().state.cut_out == WHOLE_UNIT


@pytest.mark.requirement("A12")
def test_the_third_lets_go_of_a_brake_that_it_has_joined_once_it_is_cut_out(lone):
    channel = lone(3, 115_000).settle()
    channel.peers[1] = {"brake": Brake.SERVICE}
    assert channel.step().relays == {"service cut"}
    channel.peers = {each: {"brake": Brake.SERVICE, "against": bit(3)} for each in (1, 2)}
    assert channel.step().relays == set()


@pytest.mark.requirement("A8")
def test_it_abstains_while_its_wheel_slides(lone):
    channel = lone(speed_m_h=50_000).settle()
    channel.speed_m_h = 40_000
    assert channel.run(ms=400)[-1].state.vote == Vote.ABSTAIN
