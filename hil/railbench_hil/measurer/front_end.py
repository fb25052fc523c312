"""The measurer's analogue circuit: from the probes to its ADC pins, for every gain at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from railbench.measurer import circuit
from railbench_hil.emulated.boards.analog import SUPPLY_MV
from railbench_hil.emulated.runtime.turn import WAVE_RATE_HZ
from railbench_hil.measurer.netlist import Netlist
from railbench_hil.measurer.signals import Floats
from railbench_protocol.measurer import RANGES

# Where the rows of `FrontEnd.levels_mv` start. All but the return current have one for each range.
VOLTAGE_ROW, RETURN_ROW, COIL_A_ROW, COIL_B_ROW = 0, 4, 5, 9
PINS = ("SHARED", "COIL_A", "COIL_B")
PIN_OF_ROW = np.repeat([0, 1, 2], [5, 4, 4])

_PATHS = ("V", "RETURN", "A", "B")
_PATH_OF_ROW = np.repeat([0, 1, 2, 3], [4, 1, 4, 4])
# RMS, at the input of each gain stage.
_AMPLIFIER_NOISE_V = 5e-6
# The square wave's odd harmonics, as far as the filters leave anything of them.
_HARMONICS = np.array([1, 3, 5, 7])
_PILOT_HZ = circuit.PILOT_HZ * _HARMONICS
# The pilot repeats after this many steps.
_PILOT_STEPS = WAVE_RATE_HZ // 5
_MAKE_UP = 1 / circuit.tap_shares(circuit.MAKE_UP_OHM)[1]


@dataclass(frozen=True)
class Parts:
    """How one built front end differs from its schematic. Shares are such as 0.01 for 1 %."""

    bias_mv: float = 1000 * circuit.BIAS_V
    gain_error: float = 0
    """Common to all inputs, as from the ADC's reference."""
    coil_mismatch: float = 0
    """How much more sensitive coil B is than coil A."""
    return_offset_mv: float = 0
    tolerance: float = 0.001
    """Each gain is drawn within this, and each filter's corner within ten times this."""
    adc_offset_mv: float = 0
    """Common to all pins. An ESP32's may be 60 mV either way."""


class _Path:
    """A linear filter that is fed in pieces, starting at rest."""

    def __init__(self, gain: float, high_pass_hz: Sequence[float], poles: list[complex]) -> None:
        high_poles = [-2 * pi * hz for hz in high_pass_hz]
        self._analog = [0] * len(high_poles), poles + high_poles, gain * abs(np.prod(poles))
        # Poles near 0 Hz lose their digits in a long polynomial, so they have one of their own.
        stages: list[tuple[Any, Any, float]] = [([], poles, self._analog[2])]
        stages += [([0] * len(high_poles), high_poles, 1)] if high_poles else []
        self._stages = [signal.zpk2tf(*signal.bilinear_zpk(*each, WAVE_RATE_HZ)) for each in stages]
        self._states = [np.zeros(len(each[1])) for each in stages]

    def __call__(self, values: Floats) -> Floats:
        for index, stage in enumerate(self._stages):
            values, self._states[index] = signal.lfilter(*stage, values, zi=self._states[index])
        return values

    def response(self, hz: NDArray[np.int_]) -> NDArray[np.complex128]:
        return np.asarray(signal.freqs_zpk(*self._analog, 2 * pi * hz)[1])


class FrontEnd:
    def __init__(self, parts: Parts, seed: int) -> None:
        self.netlist = Netlist()
        self._random = np.random.default_rng(seed)
        self._parts = parts
        voltage = _Path(
            _MAKE_UP * circuit.DIVIDER_OHM / circuit.probe_ohm(),
            [self._corner_hz(circuit.COUPLING_OHM, circuit.COUPLING_FARAD)],
            self._sallen_keys(circuit.VOLTAGE_LOW_PASS_OHM),
        )
        return_hz = self._corner_hz(circuit.RETURN_OHM, circuit.RETURN_FARAD)
        returned = _Path(circuit.CLAMP_V_PER_A / 2, [], [-2 * pi * return_hz])
        self._paths = voltage, returned, self._coil(1), self._coil(1 + parts.coil_mismatch)
        self._sine = _Path(1, [], self._sallen_keys(circuit.PILOT_LOW_PASS_OHM))
        spread = 1 + parts.tolerance * self._random.uniform(-1, 1, len(PIN_OF_ROW))
        self._mv_per_v = 1000 * (1 + parts.gain_error) * spread
        self._bias_mv = np.full((len(PIN_OF_ROW), 1), float(parts.bias_mv))
        self._bias_mv[RETURN_ROW] += parts.return_offset_mv
        self.rewire()

    def rewire(self) -> None:
        """Work out the gains and the pilot again, after a change to the netlist."""
        netlist, ranges = self.netlist, range(RANGES)
        gains = [netlist.gain("V", n) for n in ranges] + [1]
        gains += [netlist.gain(path, n) for path in "AB" for n in ranges]
        self._gains = (self._mv_per_v * gains)[:, None]
        # For each row, the peak of each harmonic.
        self.pilot_mv = self._gains * self._pilot_v()
        turns = np.outer(_PILOT_HZ, np.arange(_PILOT_STEPS) / WAVE_RATE_HZ)
        cosines, sines = np.cos(2 * pi * turns), np.sin(2 * pi * turns)
        period = sum(
            peak.real[:, None] * cosine - peak.imag[:, None] * sine
            for peak, cosine, sine in zip(self.pilot_mv.T, cosines, sines, strict=True)
        )
        self._idle_mv = np.tile(period + self._bias_mv, 2)
        self._passed = [netlist.has_signal(path) for path in _PATHS]
        held = [(np.equal(PIN_OF_ROW, n), netlist.held_v(pin)) for n, pin in enumerate(PINS)]
        self._held_mv = [(rows, 1000 * volts) for rows, volts in held if volts is not None]

    def levels_mv(self, first: int, inputs: Sequence[Floats], supply: Floats | None) -> Floats:
        """The voltage of each row from step `first` on, given the probe, the clamp and each coil.

        `supply` is the share of its 3.3 V that the circuit has at each moment, if it dips.
        """
        count = len(inputs[0])
        given = [each * passed for each, passed in zip(inputs, self._passed, strict=True)]
        given[1] += self.netlist.clamp_shift_v() / circuit.CLAMP_V_PER_A
        volts = np.array([path(each) for path, each in zip(self._paths, given, strict=True)])
        # Drawn moment by moment, so that how the time is cut up changes nothing.
        volts += _AMPLIFIER_NOISE_V * self._random.standard_normal((count, len(volts))).T
        idle_mv = self._idle_mv[:, first % _PILOT_STEPS :][:, :count]
        # The bias and the pilot are shares of the supply.
        rows_mv = volts[_PATH_OF_ROW] * self._gains
        rows_mv += idle_mv if supply is None else idle_mv * supply
        for rows, held_mv in self._held_mv:
            rows_mv[rows] = held_mv
        return np.asarray(rows_mv)

    def _pilot_v(self) -> NDArray[np.complex128]:
        """The pilot's harmonics at the input of each row's gain stage."""
        netlist, ranges = self.netlist, range(RANGES)
        square_v = netlist.has_pilot() * SUPPLY_MV / 1000 * 2 / pi / _HARMONICS / 1j
        _, probe_v, clamp_v, coil_v = np.outer(
            circuit.tap_shares(circuit.PILOT_LADDER_OHM), square_v
        )
        # As the current that would give it, through an integrator that inverts.
        coil_a = coil_v / (-2j * pi * _PILOT_HZ * circuit.COIL_HENRY)
        given = probe_v, clamp_v / circuit.CLAMP_V_PER_A, coil_a, -coil_a
        sensed = [
            netlist.has_pilot(name) * path.response(_PILOT_HZ) * each
            for name, path, each in zip(_PATHS, self._paths, given, strict=True)
        ]
        foot_v = (1 - _MAKE_UP) * self._sine.response(_PILOT_HZ) * probe_v
        shares = [netlist.pilot_share("V", n) for n in ranges] + [0]
        shares += [sign * netlist.pilot_share("I", n) for sign in (1, -1) for n in ranges]
        return np.asarray(np.array(sensed)[_PATH_OF_ROW] + np.outer(shares, foot_v))

    def _coil(self, sensitivity: float) -> _Path:
        """A coil's path. It gives di/dt, so with its leaky integrator it is a high-pass filter."""
        gain = _MAKE_UP * circuit.COIL_HENRY / (circuit.INTEGRATOR_OHM * circuit.INTEGRATOR_FARAD)
        leak_hz = self._corner_hz(circuit.INTEGRATOR_LEAK_OHM, circuit.INTEGRATOR_FARAD)
        coupling_hz = self._corner_hz(circuit.COUPLING_OHM, circuit.COUPLING_FARAD)
        poles = self._sallen_keys(circuit.COIL_LOW_PASS_OHM)
        return _Path(sensitivity * gain, [leak_hz, coupling_hz], poles)

    def _sallen_keys(self, ohms: Sequence[float]) -> list[complex]:
        corners = [2 * pi * circuit.low_pass_hz(ohm) * self._spread() for ohm in ohms]
        return [corner * complex(-1, sign) / 2**0.5 for corner in corners for sign in (1, -1)]

    def _corner_hz(self, ohm: float, farad: float) -> float:
        return self._spread() / (2 * pi * ohm * farad)

    def _spread(self) -> float:
        return 1 + 10 * self._parts.tolerance * self._random.uniform(-1, 1)
