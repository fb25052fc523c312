"""Late, replayed and missing messages, and restarts of either end."""

import pytest

from railbench_protocol import Verdict
from tests.support.firmware.sender import Sender
from tests.support.firmware.steps import (
    SAFE_MS,
    START_MS,
    changes,
    changes_since,
    controls,
    indications,
    lans,
    show,
    showing,
    simplex_and_doubled,
)

BACK_MS = 2000


def green_in(states):
    return any("G" in lamps for lamps in states)


@pytest.mark.requirement("T10")
@simplex_and_doubled
def test_slow_round_trips_are_commanded_safe_until_they_are_in_time_again(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    for lan in lans(bench, signal):
        lan.delay(ms=120)
    bench.run(ms=1000)
    assert (signal.lit(), bench.logic.view(signal).failed) == ({"R"}, True)
    assert controls(bench.lan("A"))[-1][1].message.command == 0
    assert changes(bench, signal, ms=600) == []
    bench.lan("A").mend()
    show(bench, signal, "G", within_ms=BACK_MS)


@pytest.mark.requirement("T10")
@pytest.mark.parametrize("strict", [False, True], ids=["lenient", "strict"])
@simplex_and_doubled
def test_the_64_ms_of_a_polled_ethernet_chip_change_nothing(bench, doubled, strict):
    signal = showing(bench, "G", doubled=doubled, strict=strict)
    for lan in lans(bench, signal):
        lan.delay(ms=64)
    assert changes(bench, signal, ms=1500) == []


@pytest.mark.requirement("T11")
@pytest.mark.parametrize("age_ms", [0, 400])
def test_a_message_lasts_from_when_it_was_sent_not_from_when_it_came(bench, age_ms):
    signal = bench.terminal("colour-light", doubled=False)
    sender = Sender(bench, signal)
    message = sender.frame("G")
    bench.run(ms=age_ms)
    sender.send(message)
    bench.run(ms=600 - age_ms)
    assert signal.lit() == {"G"}
    bench.run(ms=SAFE_MS - 600)
    assert "G" not in signal.lit()


@pytest.mark.requirement("T11")
@pytest.mark.parametrize("age_ms", [710, -200])
def test_a_stream_in_perfect_order_is_refused_if_it_is_late_or_from_the_future(bench, age_ms):
    signal = bench.terminal("colour-light", doubled=False)
    sender = Sender(bench, signal)
    for _ in range(4):
        assert sender.ask(sender.frame("G", age_ms=age_ms)).verdict == Verdict.STALE
        bench.run(ms=190)
    assert not green_in(changes_since(signal, 0))


@pytest.mark.requirement("T11", "T18")
def test_a_stamp_that_reads_as_minus_one_in_32_bits_is_stale_to_both_channels(bench):
    signal = bench.terminal("colour-light", doubled=False)
    sender = Sender(bench, signal)
    now = sender.answers()[-1]
    stamp = {"stamp_s": (2**32 - 1, 0), "stamp_ms": (1000 * (now.stamp_s + 1) + now.stamp_ms, 0)}
    answer = sender.ask(sender.frame("G", **stamp))
    assert (answer.verdict, answer.fault) == (Verdict.STALE, 0)


@pytest.mark.requirement("T11")
@pytest.mark.parametrize("fault", ["cut", "late", "replayed", "corrupt"])
@simplex_and_doubled
def test_an_aspect_ends_within_750_ms_and_stays_out(bench, doubled, fault):
    signal = showing(bench, "G", doubled=doubled)
    bench.run(ms=600)
    for lan in lans(bench, signal):
        if fault == "late":
            lan.delay(ms=900)
        elif fault == "corrupt":
            lan.corrupt()
        else:
            lan.cut()
        if fault == "replayed":
            lan.replay(age_ms=600)
    bench.run(ms=SAFE_MS)
    assert "G" not in signal.lit()
    assert not green_in(changes(bench, signal, ms=800))
    assert signal.lit() == {"R"}


@pytest.mark.requirement("T12")
def test_a_message_from_before_a_reboot_is_refused_when_the_clock_shows_the_same(bench):
    signal = showing(bench, "G", doubled=False)
    side, lan = signal.side("A"), bench.lan("A")
    bench.run(ms=500)
    side.power_off()
    lan.cut()
    lan.replay(age_ms=(bench.now_us - side.board.boots[-1][0]) / 1000)
    side.power_on()
    assert not green_in(changes(bench, signal, ms=bench.now_ms))
    lan.mend()
    verdicts = side.status().verdicts
    assert verdicts[Verdict.WRONG_BOOT] >= 5
    assert verdicts[Verdict.STALE] == 0


@pytest.mark.requirement("T12")
@simplex_and_doubled
def test_control_comes_back_after_each_restart_of_the_terminal(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    for runs_ms in ([0], [60, 0], [270, 130, 0]):
        for run_ms in runs_ms:
            for side in signal.sides:
                side.power_off()
                side.power_on()
            bench.run(ms=run_ms)
        bench.run_until(signal.lit, within_ms=START_MS)
        show(bench, signal, "G", within_ms=BACK_MS)
        bench.run(ms=100)
    answers = [frame for _, frame in indications(bench.lan("A")) if frame.source.side == 0]
    assert len({frame.message.boot_id for frame in answers}) >= 4


@pytest.mark.requirement("T12")
@simplex_and_doubled
def test_control_comes_back_after_each_restart_of_the_logic_unit(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    for off_ms, aspect in ((0, "Y"), (130, "G"), (900, "YG")):
        bench.logic.power_off()
        bench.run(ms=off_ms)
        bench.logic.power_on()
        show(bench, signal, aspect, within_ms=BACK_MS)
