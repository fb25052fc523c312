"""The nominal values of the circuit in docs/measurer.md, and the layout of the samples."""

from array import array

from micropython import const

# Every sampler gives a third of a Pico's ADC code as one count.
FULL_COUNTS = const(12285)
COUNT_UV = 3_300_000 / FULL_COUNTS
# RMS, in one sample of a single input and of the pair of coils.
INPUT_NOISE_COUNTS = 8.5
PAIR_NOISE_COUNTS = 6.0

# Volts at the ADC for each volt or ampere, before the gain stage.
VOLTAGE_SENSITIVITY = 0.0024
COIL_SENSITIVITY = 0.011
RETURN_SENSITIVITY = 0.0005
VOLTAGE_GAINS = (1, 6, 36, 216)
COIL_GAINS = (1, 10, 50, 250)
BIAS_UV = const(1_300_000)
# 0.1 V and 0.1 A, in the readings' units, and 50 A.
FLOOR = const(100_000)
RETURN_FLOOR_DA = const(500)

# The pilot tone, and its peak in microvolts at the ADC in each range.
PILOT_HZ = const(385)
VOLTAGE_PILOT_UV = (10_200, 55_700, 78_800, 37_500)
# Both samplers average reads of a coil that lie apart in time, which takes 2 % off its tone.
COIL_PILOT_UV = (44_100, 11_700, 58_700, 294_000)
RETURN_PILOT_UV = (6000,)

# Each input's coupling capacitor, and also each coil's leaky integrator.
_HIGH_PASS_HZ = 3
_ANTI_ALIAS_HZ = 280
_COIL_LOW_PASS_HZ = 100

BLOCK_MS = const(20)
BLOCKS = const(10)
# A window's samples follow a copy of the last ones of the window before.
LEAD = const(64)


class Samples:
    """One window of each input, in counts."""

    def __init__(self, rate_hz: int) -> None:
        self.block = rate_hz * BLOCK_MS // 1000
        self.window = BLOCKS * self.block
        self.all = [array("H", bytes(2 * (LEAD + self.window))) for _ in range(5)]
        self.voltage, self.returned, self.coil_a, self.coil_b, self.pair = self.all


def voltage_response(hz: int) -> float:
    return _high_pass(hz) * _low_pass(hz, _ANTI_ALIAS_HZ) ** 3


def coil_response(hz: int) -> float:
    return (
        _high_pass(hz) ** 2 * _low_pass(hz, _COIL_LOW_PASS_HZ) * _low_pass(hz, _ANTI_ALIAS_HZ) ** 2
    )


def _high_pass(hz: int) -> float:
    return (1 + (_HIGH_PASS_HZ / hz) ** 2) ** -0.5


def _low_pass(hz: int, corner_hz: int) -> float:
    """Second order, Butterworth."""
    return (1 + (hz / corner_hz) ** 4) ** -0.5
