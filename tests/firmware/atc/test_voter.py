"""Channel 1's voter called alone, in steps of 1 ms, so that each limit is held exactly."""

from dataclasses import replace

import pytest

from railbench_protocol import Address, Frame, encode
from railbench_protocol.atc import Aspect, AtcState, Vote
from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("A14")

_ON_BOARD = """
from atc.voter import Voter

def run(ms, own, frames, step_ms):
    told, before = [], (voter.against, voter.cut_out)
    for now_ms in range(step_ms, ms + 1, step_ms):
        for peer, frame in zip(voter.peers, frames):
            if frame:
                peer.hear(frame)
        voter.step(*own, step_ms)
        if (voter.against, voter.cut_out) != before:
            before = voter.against, voter.cut_out
            told.append((now_ms, before))
    return told
"""
USUAL = {"vote": Vote.CLEAR, "speed_m_h": 80_000, "aspect": Aspect.SPEED_110}
FAR = {"speed_m_h": 10_000}
either = pytest.mark.parametrize("odd", [0b010, 0b100], ids=["second", "third"])


@pytest.fixture
def run(bench, tmp_path, odd):
    """Each change of (against, cut out), with its time. None is a channel that is silent."""
    parts = Parts(bench, tmp_path, "atc")
    parts.do(_ON_BOARD)

    def run(ms, odds, others=USUAL, own=USUAL, step_ms=1, afresh=True):
        frames = [
            words is not None
            and encode(Frame(Address(0, 0), Address(0), replace(blank, **USUAL | own | words)))
            for blank in [AtcState(*13 * [0])]
            for words in ((odds, others) if odd == 0b010 else (others, odds))
        ]
        given = [int(each) for each in (USUAL | own).values()]
        return parts.do("voter = Voter(1)" * afresh, f"run({ms}, {given}, {frames}, {step_ms})")

    return run


@either
def test_each_vote_against_comes_in_its_very_millisecond(run, odd):
    assert run(600, {"vote": Vote.OVER}) == [(501, (odd, 0))]
    assert run(1, {}, afresh=False) == [(1, (0, 0))]
    assert run(600, None, afresh=False) == [(500, (odd, 0))]
    assert run(2700, FAR) == [(2601, (odd, 0))]
    assert run(1, {}, afresh=False) == [(1, (0, 0))]
    starting = {"speed_m_h": 0, "aspect": Aspect.UNKNOWN}
    assert run(3100, None, starting, starting) == [(3001, (odd, 0))]


@either
def test_speeds_agree_within_a_sixteenth_and_2_kmh(run, odd):
    for speed_m_h, agrees in (73_000, True), (72_999, False), (87_000, True), (87_001, False):
        told = run(2700, {"speed_m_h": speed_m_h}, step_ms=100)
        assert told == ([] if agrees else [(2700, (odd, 0))])


@either
def test_01_is_compared_as_30_and_03_as_02(run, odd):
    def agree(own, other):
        mine = {"aspect": own}
        return not run(2700, {"aspect": other}, mine, mine, step_ms=100)

    for first, second in (Aspect.SPEED_30, Aspect.STOP_01), (Aspect.STOP_02, Aspect.STOP_03):
        assert (agree(first, second), agree(second, first)) == (True, True)
    assert not agree(Aspect.SPEED_30, Aspect.STOP_02)


@either
def test_it_takes_two_channels_that_agree_and_have_a_speed_to_doubt_the_third(run, odd):
    blind, over = {"vote": Vote.BLIND}, {"vote": Vote.OVER}
    for odds, others, own in [
        (over, over, {}),
        (FAR, FAR, {}),
        (FAR | {"vote": Vote.ABSTAIN}, blind, {"vote": Vote.ABSTAIN}),
        (FAR | {"vote": Vote.ABSTAIN}, {"vote": Vote.ABSTAIN}, blind),
        ({"vote": Vote.CLEAR}, blind, blind),
    ]:
        assert run(3000, odds, others, own, step_ms=100) == []


@either
def test_a_vote_that_is_taken_back_counts_for_300_ms(run, odd):
    for wait_ms, told in (298, [(1, (odd, odd))]), (299, []):
        run(501, {"vote": Vote.OVER})
        run(wait_ms, {}, afresh=False)
        assert run(1, {}, {"cut_out": odd}, afresh=False) == told


@either
def test_what_another_remembers_is_taken_once_and_hides_no_later_cut_out(run, odd):
    assert run(5, {}, {"cut_out": odd}) == [(1, (odd, odd))]
    assert run(5, {}, {"cut_out": 0b111}, afresh=False) == [(1, (0, 0b111))]
    assert run(5, {}, afresh=False) == []


@either
def test_under_01_or_03_a_channel_with_another_aspect_is_still_doubted(run, odd):
    for aspect in Aspect.STOP_01, Aspect.STOP_03:
        mine = {"aspect": aspect}
        assert run(2700, {"aspect": Aspect.SPEED_70}, mine, mine, step_ms=100) == [(2700, (odd, 0))]


@either
def test_the_last_two_go_on_while_they_agree(run, odd):
    assert run(3000, None, {"cut_out": odd}, step_ms=100) == [(100, (odd, odd))]
