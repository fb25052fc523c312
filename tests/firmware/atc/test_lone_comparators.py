"""One channel's bands and overspeed, to the metre an hour."""

import pytest

from railbench_protocol import Unstuffer, decode
from railbench_protocol.atc import Aspect, AtcStatus, Brake, Cause, Vote
from tests.support.firmware.lone_channel import PINS, together

# Each band: the speed under which it is left, and that from which it is entered.
BANDS_M_H = {
    5: (4_985, 4_992),
    30: (30_045, 30_090),
    70: (70_105, 70_210),
    110: (109_670, 109_835),
    160: (159_520, 159_760),
    210: (209_370, 209_685),
}


def status(channel):
    frames = Unstuffer().feed(channel.board.usb.read())
    return [it for each in frames if isinstance(it := decode(each).message, AtcStatus)][-1]


def send_sync(channel, *senders):
    for sender in {1, 2} - {channel.channel}:
        channel.hold(PINS.sync[sender - 1], sender in senders)


@pytest.mark.requirement("A3", "A4")
@pytest.mark.parametrize("band", BANDS_M_H)
def test_a_band_starts_and_ends_at_exactly_its_speeds(lone, band):
    down_m_h, up_m_h = BANDS_M_H[band]
    channel = lone(speed_m_h=down_m_h - 100, signal="03")
    channel.run(ms=200)
    rise = channel.creep(up_m_h, 1)
    assert together(rise, lambda it: it.state.band_kmh == band, lambda it: it.speed_m_h >= up_m_h)
    assert rise[-1].relays == {f"band {each}" for each in BANDS_M_H if 5 < each <= band}
    fall = channel.creep(down_m_h, -1)
    assert together(fall, lambda it: it.state.band_kmh < band, lambda it: it.speed_m_h < down_m_h)
    assert fall[-1].relays == {f"band {each}" for each in BANDS_M_H if 5 < each < band}


@pytest.mark.requirement("A9", "A10")
@pytest.mark.parametrize(
    ("signal", "rates"),
    [
        ("30", {0: 2500, 10: 2500, 40: 2500, 80: 2500, 120: 1840}),
        ("160", {170: 1400}),
        ("210", {220: 1400, 600: 1400}),
        ("03", {0: 3580, 10: 3580, 40: 3580, 80: 3580, 120: 2640, 170: 2000, 220: 2000}),
    ],
)
def test_every_band_has_its_rate_and_spotting_step(lone, signal, rates):
    channel = lone(signal=signal).settle()
    for speed_kmh, rate in rates.items():
        channel.at(1000 * speed_kmh)
        told = status(channel)
        assert (told.decel_m_h_s, told.spotting) == (rate, 1 + (speed_kmh > 70) + (speed_kmh > 110))


@pytest.mark.requirement("A6", "A13")
@pytest.mark.parametrize(
    ("own", "senders", "over_m_h", "clear_m_h"),
    [
        (1, (), 30_045, 29_655),
        (1, (2,), 28_845, 28_755),
        (2, (1,), 28_845, 28_755),
        (3, (), 30_645, 30_555),
        (3, (1,), 29_295, 29_205),
        (3, (2,), 29_295, 29_205),
        (3, (1, 2), 27_645, 27_555),
    ],
)
def test_overspeed_starts_and_ends_at_exactly_its_share(lone, own, senders, over_m_h, clear_m_h):
    channel = lone(own, 20_000, "30").settle()
    channel.press()
    send_sync(channel, *senders)
    rise = channel.creep(over_m_h, 1)
    assert together(rise, lambda it: it.over, lambda it: it.speed_m_h > over_m_h)
    assert status(channel).sync == sum(senders)
    fall = channel.creep(clear_m_h, -1)
    assert together(fall, lambda it: not it.over, lambda it: it.speed_m_h < clear_m_h)
    for it in rise[1:] + fall:
        assert (it.state.vote == Vote.OVER, it.sync) == (it.over, it.over and own != 3)
        if own == 3:
            assert (it.relays, it.state.brake) == (set(), Brake.NONE)
        else:
            assert (it.brake, it.state.brake) == (("service", 1) if it.over else ("none", 0))


@pytest.mark.requirement("A6")
@pytest.mark.parametrize("signal", ["70", "110", "160", "210", "01", "02"])
def test_each_aspect_has_its_limit(lone, signal):
    limit_kmh = max(int(signal), 30)
    channel = lone(speed_m_h=1001.4 * limit_kmh, signal=signal)
    channel.settle()
    if signal == "01":
        channel.pass_p_point()
    assert channel.now.state.causes == (Cause.UNCONFIRMED if limit_kmh == 30 else 0)
    assert channel.at(1001.6 * limit_kmh).over


@pytest.mark.requirement("A13")
@pytest.mark.parametrize("own", [1, 3])
def test_for_240_ms_after_a_change_it_neither_votes_nor_obeys_sync(lone, own):
    channel = lone(own, 109_000)
    send_sync(channel, 2)
    channel.until(lambda it: it.state.aspect == Aspect.SPEED_110)
    for _ in range(3):
        assert channel.lateness(lambda it: it.state.vote, ms=240, since=channel.passes[-2]) == 0
        assert [channel.now.state.vote, channel.step().state.vote] == [Vote.CLEAR, Vote.OVER]
        channel.run(ms=100)
        channel.show("160")
        assert not channel.now.over
        channel.run(ms=300)
        channel.show("110")
    channel.until(lambda it: it.over)
    while channel.now.over:
        channel.speed_m_h -= 100
        channel.step()
    assert channel.lateness(lambda it: it.state.vote, ms=240) == 0


@pytest.mark.requirement("A1", "A14")
@pytest.mark.parametrize("own", [1, 3])
def test_with_no_speed_it_has_no_band_and_finds_no_overspeed(lone, own):
    channel = lone(own, 120_000).settle()
    channel.speed_m_h = None
    it = channel.run(ms=280)[-1]
    assert (it.relays, it.sync, it.state.band_kmh) == (set(), 0, 0)
    assert (it.state.vote, it.state.causes) == (Vote.BLIND, Cause.NO_PULSES)


@pytest.mark.requirement("A1", "A14")
def test_so_near_to_rolling_back_that_channels_may_differ_it_abstains(lone):
    channel = lone().settle()
    votes = [channel.at(speed_m_h).state.vote for speed_m_h in (-50, -150, -250, -150, -50)]
    assert votes == [Vote.CLEAR, Vote.ABSTAIN, Vote.BLIND, Vote.ABSTAIN, Vote.CLEAR]


@pytest.mark.requirement("A4")
@pytest.mark.parametrize(
    ("word", "bit"), [("band", 0), ("band", 2), ("kmh", 0), ("down_m_h", 0), ("up_m_h", 0)]
)
def test_an_upset_comparator_fails_its_channel_at_once(lone, word, bit):
    channel = lone(speed_m_h=80_000).settle()
    channel.board.upset(f"atc.loop:running.core.bracket.{word}", bit)
    edges = len(channel.board.pin(PINS.enable).edges)
    failed = channel.run(ms=60)
    assert [it.state.band_kmh for it in failed] == [0, 70, 70]
    for it in failed:
        assert (it.relays, it.state.vote, it.state.causes) == (set(), Vote.FAILED, Cause.COMPARATOR)
    assert len(channel.board.pin(PINS.enable).edges) == edges
