"""What can be put to a measurer's probes. A signal maps bench times in seconds to its values."""

from collections.abc import Callable
from random import Random

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railbench_hil.emulated.runtime.turn import WAVE_RATE_HZ

Floats = NDArray[np.float64]
Signal = Callable[[Floats], Floats]

SMET_PERIOD_MS = (208.0, 292.0)
_LONGEST_BURST_MS = 100.0
# Each side of the resampling kernel, in the slower rate's samples, and its Kaiser window's shape.
_KERNEL_SAMPLES = 16
_KERNEL_BETA = 9.0
_KERNEL_STEPS = 512
_NOISE_STEPS = 1 << 16


def sine(rms: complex, hz: float) -> Signal:
    """A sine wave. A complex `rms` is a phasor."""
    peak, phase = 2**0.5 * abs(rms), np.angle(rms)
    return lambda t_s: peak * np.sin(2 * np.pi * hz * t_s + phase)


def traction(dc_a: float, ripple_hz: float = 300, ripple: float = 0.05) -> Signal:
    """Return current from a rectifier. `ripple` is its RMS as a share of the DC."""
    return mixed(lambda t_s: np.full_like(t_s, dc_a), sine(ripple * dc_a, ripple_hz))


def noise(rms: float, lowest_hz: float = 75, highest_hz: float = 1000, seed: int = 0) -> Signal:
    """Gaussian noise, even over that band. It repeats after a few seconds."""
    hz = np.fft.rfftfreq(_NOISE_STEPS, 1 / WAVE_RATE_HZ)
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(hz)))
    values = np.fft.irfft(phases * ((lowest_hz <= hz) & (hz <= highest_hz)))
    values *= rms / values.std()
    return lambda t_s: values[np.rint(t_s * WAVE_RATE_HZ).astype(int) % _NOISE_STEPS]


def mixed(*signals: Signal) -> Signal:
    return lambda t_s: sum((signal(t_s) for signal in signals), np.zeros_like(t_s))


class Bursts:
    """A SMET sender (K5). What is not given is drawn anew for each burst, over its whole span.

    Trains with the same seed and timing are in step. `edge_ms` is each edge's rise time.
    """

    def __init__(
        self,
        rms: float,
        hz: float,
        *,
        period_ms: float | None = None,
        length_ms: float | None = None,
        edge_ms: float | None = None,
        phase_deg: float | None = None,
        start_ms: float = 0,
        seed: object = 0,
    ) -> None:
        self.rms = rms
        self._hz = hz
        self._given = (period_ms, length_ms, edge_ms, phase_deg)
        cycle_ms = 1000 / hz
        self._spans = (
            SMET_PERIOD_MS,
            (2 * cycle_ms, _LONGEST_BURST_MS),
            (0, cycle_ms / 4),
            (0, 360),
        )
        self._random = Random(str(seed))
        self._next_ms = start_ms
        # Start, length, edge and phase of those that later times may still need.
        self._bursts: list[tuple[float, float, float, float]] = []

    def __call__(self, t_s: Floats) -> Floats:
        t_ms = 1000 * t_s
        while self._next_ms <= t_ms[-1]:
            period_ms, length_ms, edge_ms, phase_deg = (
                self._random.uniform(*span) if given is None else given
                for given, span in zip(self._given, self._spans, strict=True)
            )
            self._bursts.append((self._next_ms, length_ms, edge_ms, phase_deg))
            self._next_ms += period_ms
        values = np.zeros_like(t_s)
        for start_ms, length_ms, edge_ms, phase_deg in reversed(self._bursts):
            if start_ms + length_ms < t_ms[0]:
                break
            age_ms = t_ms - start_ms
            envelope = np.clip(np.minimum(age_ms, length_ms - age_ms) / max(edge_ms, 1e-6), 0, 1)
            values += envelope * np.sin(2 * np.pi * (self._hz * age_ms / 1000 + phase_deg / 360))
        return 2**0.5 * self.rms * values


def recorded(values: ArrayLike, rate_hz: float, start_s: float = 0) -> Signal:
    """Evenly spaced samples, the first at `start_s`, joined up band-limited. Silence outside."""
    samples = np.asarray(values, float)
    # A faster recording loses what the bench's own rate cannot hold, before that could alias.
    stretch = max(rate_hz / WAVE_RATE_HZ, 1.0)
    reach = int(np.ceil(_KERNEL_SAMPLES * stretch))
    offsets = np.arange(1 - reach, reach + 1)
    distances = (offsets - np.arange(_KERNEL_STEPS + 1)[:, None] / _KERNEL_STEPS) / stretch
    taper = np.sqrt(np.clip(1 - (distances / _KERNEL_SAMPLES) ** 2, 0, 1))
    kernels = np.sinc(distances) * np.i0(_KERNEL_BETA * taper)
    kernels /= kernels.sum(axis=1, keepdims=True)
    padded = np.concatenate([np.zeros(2 * reach), samples, np.zeros(2 * reach + 1)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach)

    def signal(t_s: Floats) -> Floats:
        whole, part = np.divmod((t_s - start_s) * rate_hz, 1)
        rows = np.clip(whole.astype(int) + reach + 1, 0, len(windows) - 1)
        steps = np.rint(part * _KERNEL_STEPS).astype(int)
        return np.asarray(np.einsum("ij,ij->i", windows[rows], kernels[steps]))

    return signal
