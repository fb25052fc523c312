"""Each LAN fault does what it says, as seen between two of the test's own sockets."""

import pytest

from railbench_hil import BenchError

COUNT = 400


@pytest.fixture
def lan(bench):
    return bench.lan("A")


def exchange(bench, lan, count=COUNT, receiver=None):
    """Send numbered datagrams, one each 10 ms, and return (number, milliseconds taken) of each."""
    sender, receiver, started_ms = lan.socket(), receiver or lan.socket(), bench.now_ms
    for number in range(count):
        sender.send(number.to_bytes(4), receiver.endpoint)
        bench.run(ms=10)
    bench.run(ms=1000)
    numbers = [int.from_bytes(each.data) for each in receiver.received]
    arrivals_ms = [each.time_us // 1000 - started_ms for each in receiver.received]
    return [
        (number, at_ms - 10 * number) for number, at_ms in zip(numbers, arrivals_ms, strict=True)
    ]


def test_a_sound_lan_carries_all_in_order(bench, lan):
    assert exchange(bench, lan) == [(number, 0) for number in range(COUNT)]


def test_a_cut_lan_carries_nothing_and_leaves_the_other_alone(bench, lan):
    lan.cut()
    assert exchange(bench, lan, 5) == []
    assert len(exchange(bench, bench.lan("B"), 5)) == 5


def test_delay(bench, lan):
    lan.delay(ms=400)
    assert exchange(bench, lan, 5) == [(number, 400) for number in range(5)]


def test_drop(bench, lan):
    lan.drop(rate=0.25)
    assert len(exchange(bench, lan)) == pytest.approx(0.75 * COUNT, abs=30)


def test_corrupt_flips_one_to_three_bits(bench, lan):
    lan.corrupt()
    flipped = [(got ^ sent).bit_count() for sent, (got, _) in enumerate(exchange(bench, lan))]
    assert set(flipped) == {1, 2, 3}


def test_duplicate(bench, lan):
    lan.duplicate()
    assert sorted(number for number, _ in exchange(bench, lan, 5)) == sorted([*range(5)] * 2)


def test_reorder_loses_nothing(bench, lan):
    lan.reorder(rate=0.5)
    numbers = [number for number, _ in exchange(bench, lan)]
    assert numbers != sorted(numbers) == list(range(COUNT))


def test_replay_plays_the_past_once_even_through_a_cut(bench, lan):
    receiver = lan.socket()
    exchange(bench, lan, 3, receiver)
    lan.cut()
    lan.replay(age_ms=2000)
    bench.run(ms=5000)
    assert [each.time_us // 1000 for each in receiver.received] == [0, 10, 20, 2000, 2010, 2020]


def test_misroute(bench, lan):
    sender, meant, other = lan.socket(), lan.socket(), lan.socket()
    lan.misroute(meant.endpoint, to=other.endpoint)
    sender.send(b"x", meant.endpoint)
    bench.run(ms=1)
    assert (len(meant.received), len(other.received)) == (0, 1)


def test_mend_ends_every_fault(bench, lan):
    receiver = lan.socket()
    exchange(bench, lan, 3)
    for fault in (lan.cut, lan.drop, lan.corrupt, lan.duplicate, lan.reorder):
        fault()
    lan.delay(ms=400)
    lan.replay(age_ms=1030)
    lan.misroute(receiver.endpoint, to=lan.socket().endpoint)
    lan.mend()
    assert exchange(bench, lan, 5, receiver) == [(number, 0) for number in range(5)]
    assert len(lan.capture) == 8


@pytest.mark.parametrize(
    "fault",
    [
        lambda lan: lan.drop(rate=1.5),
        lambda lan: lan.corrupt(rate=float("nan")),
        lambda lan: lan.delay(ms=-1),
        lambda lan: lan.inject(b"x", to=("10.1.9.9", 1)),
    ],
)
def test_a_fault_that_cannot_be_injected_is_an_error(lan, fault):
    with pytest.raises(BenchError, match="fault not injected"):
        fault(lan)
