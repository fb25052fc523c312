"""The values of the front end's parts. The wiring lists them, and the bench models them."""

from itertools import accumulate
from math import pi, sqrt

BIAS_V = 1.3
# A Pico's ADC measures against its supply, so below this the board is held in reset.
SUPERVISOR_V = 3.07
SUPERVISORS = ("supervisor 1", "supervisor 2")

# One in each lead of the probe, inside the protective adapter (K6).
ADAPTER_OHM = 499e3
DIVIDER_OHM = 599

# A 333 mV/kA coil at 50 Hz, and its integrator.
COIL_HENRY = 0.333e-3 / (2 * pi * 50)
INTEGRATOR_OHM = 3860
INTEGRATOR_FARAD = 100e-9
INTEGRATOR_LEAK_OHM = 536e3

COUPLING_OHM = 113e3
COUPLING_FARAD = 470e-9

# Sallen-Key sections: two equal resistors, this capacitor to the bias and twice it as feedback.
LOW_PASS_FARAD = 10e-9
VOLTAGE_LOW_PASS_OHM = (40.2e3, 40.2e3, 40.2e3)
COIL_LOW_PASS_OHM = (112.5e3, 40.2e3, 40.2e3)
PILOT_LOW_PASS_OHM = (40.2e3, 40.2e3, 40.2e3)

# A gain of 4 after the filters, so that what they remove cannot clip ahead of them.
MAKE_UP_OHM = (30e3, 10e3)

# From an amplifier's output down to the bias. A multiplexer takes its feedback from above one rung.
VOLTAGE_LADDER_OHM = (9000, 1500, 250, 50)
COIL_LADDER_OHM = (9000, 800, 160, 40)
# In each tap. With these, a shorted switch changes the gain by over 40 %, or not at all.
TAP_OHM = 22e3

# A Hall-effect clamp, halved by two equal resistors, and a first-order low-pass.
CLAMP_V_PER_A = 1e-3
CLAMP_DIVIDER_OHM = 10e3
RETURN_OHM = 5e3
RETURN_FARAD = 2.2e-6

# Over 20 Hz from the odd harmonics of 50 and 60 Hz and from a rectifier's ripple.
PILOT_HZ = 385
PILOT_DIVISOR = 1 << 14
# From the square wave down to the bias. Its taps feed the probe, the clamp and the coils.
PILOT_LADDER_OHM = (66.5e3, 18.7e3, 14.3e3, 909)
# At low gain too little of that is left, so each of these ranges adds a share of a sine wave after
# the filters. The levels that result are such that no two faults of the switches cancel.
VOLTAGE_PILOT_OHM = (200e3, 220e3, 910e3)
COIL_PILOT_OHM = (37.4e3,)
PILOT_LOAD_OHM = 10e3


def tap_shares(rungs_ohm: tuple[float, ...]) -> list[float]:
    """The share of a ladder's voltage that lies above each rung."""
    return [below / sum(rungs_ohm) for below in list(accumulate(reversed(rungs_ohm)))[::-1]]


def low_pass_hz(ohm: float) -> float:
    return 1 / (2 * pi * ohm * LOW_PASS_FARAD * sqrt(2))


def probe_ohm(shorted_inside: bool = False) -> float:
    """The resistance that the probe puts across the circuit that it measures."""
    return 2 * ADAPTER_OHM + (0 if shorted_inside else DIVIDER_OHM)
