"""Tests to copy. They run unchanged on every tier: pytest examples --bench lab.toml"""

import pytest


@pytest.fixture
def signal(bench):
    """One board that shows green."""
    signal = bench.terminal("colour-light", doubled=False)
    bench.logic.command(signal, "G")
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=5000)
    return signal


def test_a_broken_green_lamp_gives_yellow(bench, signal):
    signal.break_lamp("G")
    bench.run(ms=1000)
    assert signal.lit() == {"Y"}
    assert bench.logic.view(signal).broken_lamps == {"G"}


def test_a_lost_network_gives_stop(bench, signal):
    bench.lan("A").cut()
    bench.run(ms=1000)
    assert signal.lit() == {"R"}

    bench.lan("A").mend()
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=2000)


def test_losing_one_side_changes_nothing(bench):
    signal = bench.terminal("colour-light")
    bench.logic.command(signal, "G")
    bench.run_until(lambda: signal.lit() == {"G"}, within_ms=5000)
    bench.run(ms=1000)
    before = list(signal.history)

    signal.side("A").power_off()
    bench.run(ms=2000)
    assert signal.history == before


def test_a_point_throws(bench):
    point = bench.terminal("point", doubled=False)
    bench.logic.command(point, "reverse")
    bench.run_until(lambda: bench.logic.view(point).position == "reverse", within_ms=10_000)
    assert point.position() == "reverse"
    assert point.energised() == set()
