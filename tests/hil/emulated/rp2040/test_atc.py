import pytest

from railbench_hil.benchmarks.atc import pio


@pytest.mark.requirement("A3")
@pytest.mark.timeout(600)
def test_the_pio_driver_times_known_pulse_trains_within_a_thousandth():
    error, busiest_pass = pio()
    assert 0 < error.value <= 1000
    assert busiest_pass.met
