"""The values of the front end's parts. The wiring lists them, and the bench models them."""

from itertools import accumulate
from math import pi, sqrt

BIAS_V = 1.3

# One in each lead of the probe, inside the protective adapter (K6).
ADAPTER_OHM = 499e3
DIVIDER_OHM = 2400

# A 333 mV/kA coil at 50 Hz, and its integrator.
COIL_HENRY = 0.333e-3 / (2 * pi * 50)
INTEGRATOR_OHM = 965
INTEGRATOR_FARAD = 100e-9
INTEGRATOR_LEAK_OHM = 536e3

COUPLING_OHM = 113e3
COUPLING_FARAD = 470e-9

# Sallen-Key sections: two equal resistors, this capacitor to the bias and twice it as feedback.
LOW_PASS_FARAD = 10e-9
VOLTAGE_LOW_PASS_OHM = 22.6e3
COIL_LOW_PASS_OHM = 112.5e3

# From an amplifier's output down to the bias. A multiplexer takes its feedback from above one rung.
VOLTAGE_LADDER_OHM = (90e3, 15e3, 2500, 500)
COIL_LADDER_OHM = (90e3, 8000, 1600, 400)

# A Hall-effect clamp, halved by two equal resistors.
CLAMP_V_PER_A = 1e-3
RETURN_OHM = 10e3
RETURN_FARAD = 100e-9


def ladder_gains(rungs_ohm: tuple[float, ...]) -> list[float]:
    return [sum(rungs_ohm) / below for below in list(accumulate(reversed(rungs_ohm)))[::-1]]


def low_pass_hz(ohm: float) -> float:
    return 1 / (2 * pi * ohm * LOW_PASS_FARAD * sqrt(2))


def probe_ohm(shorted_inside: bool = False) -> float:
    """What the probe puts across the circuit that it measures."""
    return 2 * ADAPTER_OHM + (0 if shorted_inside else DIVIDER_OHM)
