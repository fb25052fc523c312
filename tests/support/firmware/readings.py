"""Runs a measurer, and compares its readings with what it was given."""

import pytest

PICO, ESP32 = "w5500-evb-pico", "esp32-w5500"
both_samplers = pytest.mark.parametrize("board", [PICO, ESP32])


def readings_over(bench, measurer, ms, after_ms=0):
    log, since_ms = measurer.listen(), bench.now_ms + after_ms
    bench.run(ms=after_ms + ms)
    readings = log.since(since_ms)
    # A boot takes a while, and the last reading may still be on its way.
    assert len(readings) >= max(ms // 200 - 2, 1)
    return readings


def assert_good(readings, share, volts=None, amps=None):
    for reading in readings:
        if volts is not None:
            assert (reading.voltage_v, reading.voltage_flaws) == (pytest.approx(volts, share), 0), (
                reading
            )
        if amps is not None:
            assert (reading.current_a, reading.current_flaws) == (pytest.approx(amps, share), 0), (
                reading
            )


def assert_right_or_flagged(readings, share, *levels_v):
    for reading in readings:
        right = any(reading.voltage_v == pytest.approx(level, share) for level in levels_v)
        assert right or reading.voltage_flaws, reading
