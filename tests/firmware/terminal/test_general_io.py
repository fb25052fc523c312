"""General outputs and inputs."""

import pytest

from tests.support.firmware.steps import OBEY_MS, indications, simplex_and_doubled, start

pytestmark = pytest.mark.requirement("T2")


def with_track_clear(bench, **options):
    io = bench.terminal("io", **options)
    io.set_input("in1", True)
    start(bench, io)
    assert bench.logic.view(io).inputs == {"in1"}
    return io


def sensed_since(bench, since_us):
    carried = indications(bench.lan("A"))
    return {frame.message.sensed for datagram, frame in carried if datagram.time_us >= since_us}


@simplex_and_doubled
def test_each_output_and_input_is_its_own(bench, doubled):
    io = start(bench, bench.terminal("io", doubled=doubled))
    for output, contact in zip(io.spec.outputs, reversed(io.spec.inputs), strict=True):
        bench.logic.command(io, [output])
        io.set_input(contact, True)
        bench.run(ms=OBEY_MS)
        assert (io.energised(), bench.logic.view(io).inputs) == ({output}, {contact})
        io.set_input(contact, False)


@pytest.mark.parametrize("was_on", [False, True])
def test_a_chattering_input_reads_as_off(bench, was_on):
    io = with_track_clear(bench, doubled=False)
    io.set_input("in1", was_on)
    bench.run(ms=100)
    since_us = bench.now_us + 300_000
    for _ in range(20):
        for energised, for_ms in ((False, 15), (True, 30)):
            io.set_input("in1", energised)
            bench.run(ms=for_ms)
    assert sensed_since(bench, since_us) == {0}


def test_single_bounces_do_not_drop_an_input(bench):
    io = with_track_clear(bench, doubled=False)
    since_us = bench.now_us
    for _ in range(8):
        for energised, for_ms in ((False, 25), (True, 100)):
            io.set_input("in1", energised)
            bench.run(ms=for_ms)
    assert sensed_since(bench, since_us) == {1}
