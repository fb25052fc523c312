"""The measurer's analogue circuit and its ADC: from the probes to codes, for every gain at once."""

from dataclasses import dataclass
from math import pi

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from railbench.measurer import circuit
from railbench_hil.boards import analog
from railbench_hil.measurer.signals import Floats
from railbench_hil.virtual.runtime.turn import WAVE_RATE_HZ

# Where the rows of `FrontEnd.codes` start. All but the return current have one for each range.
VOLTAGE_ROW, RETURN_ROW, COIL_A_ROW, COIL_B_ROW = 0, 4, 5, 9

_PIN_OF_ROW = np.repeat([0, 1, 2], [5, 4, 4])
_PATH_OF_ROW = np.repeat([0, 1, 2, 3], [4, 1, 4, 4])
# The amplifiers stop this short of their rails.
_RAIL_MV = 25
# RMS, at the input of each gain stage.
_AMPLIFIER_NOISE_V = 5e-6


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


class _Path:
    """A linear filter that is fed in pieces, starting at rest."""

    def __init__(self, gain: float, high_pass_hz: list[float], poles: list[complex]) -> None:
        gain *= abs(np.prod(poles))
        all_poles = [*poles, *(-2 * pi * hz for hz in high_pass_hz)]
        digital = signal.bilinear_zpk([0] * len(high_pass_hz), all_poles, gain, WAVE_RATE_HZ)
        self._zeros, self._poles = signal.zpk2tf(*digital)
        self._state = np.zeros(len(all_poles))

    def __call__(self, values: Floats) -> Floats:
        output, self._state = signal.lfilter(self._zeros, self._poles, values, zi=self._state)
        return np.asarray(output)


class FrontEnd:
    def __init__(self, port: str, parts: Parts, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._parts = parts
        self._voltage = _Path(
            circuit.DIVIDER_OHM / circuit.probe_ohm(),
            [self._corner_hz(circuit.COUPLING_OHM, circuit.COUPLING_FARAD)],
            self._sallen_key(circuit.VOLTAGE_LOW_PASS_OHM),
        )
        return_hz = self._corner_hz(circuit.RETURN_OHM / 2, circuit.RETURN_FARAD)
        self._return = _Path(circuit.CLAMP_V_PER_A / 2, [], [-2 * pi * return_hz])
        self._coil_a, self._coil_b = self._coil(1), self._coil(1 + parts.coil_mismatch)
        coil_gains = circuit.ladder_gains(circuit.COIL_LADDER_OHM)
        gains = np.array([*circuit.ladder_gains(circuit.VOLTAGE_LADDER_OHM), 1, *2 * coil_gains])
        gains *= 1 + parts.tolerance * self._random.uniform(-1, 1, len(gains))
        bias_mv = np.full(len(gains), float(parts.bias_mv))
        bias_mv[RETURN_ROW] += parts.return_offset_mv
        floor_mv, full_mv = analog.span_mv(port)
        codes_per_mv = analog.TOP_CODE / full_mv
        self._gains = (1000 * codes_per_mv * (1 + parts.gain_error) * gains)[:, None]
        self._bias = codes_per_mv * bias_mv[:, None]
        self._lowest = codes_per_mv * max(floor_mv, _RAIL_MV)
        self._highest = codes_per_mv * (analog.SUPPLY_MV - _RAIL_MV)
        self._read_as = np.array(
            [analog.code_read(port, code) for code in range(analog.TOP_CODE + 1)], "<u2"
        )

    def codes(
        self, voltage_v: Floats, arm_a: Floats, arm_b: Floats, return_a: Floats
    ) -> NDArray[np.uint16]:
        """Given the next values at the probe, through each coil, and through the clamp."""
        # Drawn moment by moment, so that how the time is cut up changes nothing.
        noise = self._random.standard_normal((len(voltage_v), 7)).T
        paths = (self._voltage, self._return, self._coil_a, self._coil_b)
        inputs = (voltage_v, return_a, arm_a, arm_b)
        volts = np.array([path(each) for path, each in zip(paths, inputs, strict=True)])
        volts += _AMPLIFIER_NOISE_V * noise[3:]
        ideal = np.clip(volts[_PATH_OF_ROW] * self._gains + self._bias, self._lowest, self._highest)
        ideal += (analog.NOISE_CODES * noise[:3] + 0.5)[_PIN_OF_ROW]
        return np.asarray(self._read_as.take(ideal.astype(np.intp), mode="clip"))

    def _coil(self, sensitivity: float) -> _Path:
        """A coil gives di/dt, so with its leaky integrator it is a high-pass filter."""
        gain = circuit.COIL_HENRY / (circuit.INTEGRATOR_OHM * circuit.INTEGRATOR_FARAD)
        leak_hz = self._corner_hz(circuit.INTEGRATOR_LEAK_OHM, circuit.INTEGRATOR_FARAD)
        coupling_hz = self._corner_hz(circuit.COUPLING_OHM, circuit.COUPLING_FARAD)
        poles = self._sallen_key(circuit.COIL_LOW_PASS_OHM)
        return _Path(sensitivity * gain, [leak_hz, coupling_hz], poles)

    def _sallen_key(self, ohm: float) -> list[complex]:
        radians_per_s = 2 * pi * circuit.low_pass_hz(ohm) * self._spread()
        return [radians_per_s * complex(-1, sign) / 2**0.5 for sign in (1, -1)]

    def _corner_hz(self, ohm: float, farad: float) -> float:
        return self._spread() / (2 * pi * ohm * farad)

    def _spread(self) -> float:
        return 1 + 10 * self._parts.tolerance * self._random.uniform(-1, 1)
