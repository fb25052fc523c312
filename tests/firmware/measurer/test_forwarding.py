"""Store and forward, and who may ask."""

import pytest

from railbench.measurer import Collector, Gap
from railbench.provision.sources import application_files
from railbench_protocol import Address, Frame, encode
from railbench_protocol.measurer import STORED_READINGS, MeasurerStatusRequest

pytestmark = pytest.mark.requirement("K7")

HELD = 50


def numbers(log):
    return [each.number for each in log.readings]


def fetch(bench, measurer, collector):
    socket = bench.lan("A").socket()
    socket.send(collector.request(max(collector.due_ms, bench.now_ms)), measurer)
    bench.run(ms=50)
    return collector.receive(socket.received[0].data, bench.now_ms)


@pytest.mark.parametrize("link", ["udp", "serial"])
def test_with_half_of_all_frames_lost_every_reading_arrives_once(bench, link):
    log, lan = bench.measurer(link=link).listen(), bench.lan("A")
    lan.drop(0.5)
    lan.duplicate(0.2)
    lan.reorder(0.2)
    lan.corrupt(0.05)
    bench.run(ms=20_000)
    bench.run_until(lambda: len(log.readings) >= 100, within_ms=10_000)
    assert numbers(log) == list(range(1, len(log.readings) + 1))
    assert log.gaps == []


def test_a_full_buffer_is_held_and_what_came_before_is_reported_lost(bench, tmp_path):
    """A smaller one, to be quick. The benchmark analyser-outage waits ten minutes."""
    for path, content in application_files("measurer").items():
        (tmp_path / path).parent.mkdir(exist_ok=True)
        smaller = content.replace(b"const(%d)" % STORED_READINGS, b"const(%d)" % HELD)
        (tmp_path / path).write_bytes(smaller)
    measurer = bench.measurer(firmware=tmp_path)
    collector = Collector(measurer.spec.id, measurer.key)
    bench.run(ms=1000)
    boot_id, taken = fetch(bench, measurer, collector).position
    bench.run(ms=200 * (HELD + 10))
    batches = [fetch(bench, measurer, collector)]
    while batches[-1].backlog:
        batches.append(fetch(bench, measurer, collector))
    assert [gap for batch in batches for gap in batch.gaps] == [
        Gap(boot_id, taken + 1, taken + 10, "overflow")
    ]
    arrived = [each.number for batch in batches for each in batch.readings]
    assert arrived == list(range(taken + 11, measurer.status().latest + 1))[: len(arrived)]
    assert len(arrived) >= HELD


def test_a_power_cut_is_reported_as_a_gap(bench):
    measurer = bench.measurer()
    log = measurer.listen()
    bench.run(ms=1100)
    bench.lan("A").cut()
    bench.run(ms=1000)
    measurer.board.power_off()
    measurer.board.power_on()
    bench.run(ms=1000)
    bench.lan("A").mend()
    bench.run(ms=300)
    assert log.gaps == [Gap(log.readings[0].boot_id, 5, None, "reboot")]
    assert numbers(log) == [1, 2, 3, 4, 1, 2, 3, 4, 5]


def test_the_next_host_starts_after_what_was_acknowledged_and_no_sooner(bench):
    measurer = bench.measurer()
    bench.run(ms=1000)
    first, second, third = (Collector(key=measurer.key) for _ in range(3))
    assert fetch(bench, measurer, first).position.number == 4
    fetch(bench, measurer, first)
    assert fetch(bench, measurer, second).readings[0].number == 1
    second.acknowledge()
    bench.run(ms=400)
    assert fetch(bench, measurer, second).readings[0].number == 6
    assert fetch(bench, measurer, third).readings[0].number == 6


def test_frames_that_are_not_for_it_are_counted_and_not_answered(bench):
    measurer, socket = bench.measurer(), bench.lan("A").socket()
    bench.run(ms=300)
    request = Frame(Address(1, 0), Address(measurer.spec.id), MeasurerStatusRequest(1))
    elsewhere = request._replace(destination=Address(9))
    for data in (encode(request), encode(request, bytes(32)), encode(elsewhere, measurer.key), b""):
        socket.send(data, measurer)
        bench.run(ms=40)
    assert (socket.received, measurer.status().refused) == ([], 4)


def test_a_late_answer_from_a_short_boot_does_not_shut_out_the_next(bench):
    measurer, lan = bench.measurer(), bench.lan("A")
    log = measurer.listen()
    bench.run(ms=1000)
    measurer.board.reset()
    lan.delay(ms=600)
    bench.run(ms=1000)
    measurer.board.reset()
    lan.mend()
    bench.run(ms=3000)
    assert bench.now_ms - log.time_ms(log.readings[-1]) < 500
    assert [gap.cause for gap in log.gaps] == ["reboot"]
