"""A recording, and the checks and resampling that all its readers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from railbench.errors import InputError
from railbench.files.reading import choose, fold

MAX_RECORDING_BYTES = 256 * 1024 * 1024
MAX_RESAMPLED = 30_000_000
RATES_HZ = (1e-6, 1e11)

Floats = NDArray[np.float64]

# Times this near to an even grid, in steps, were only rounded when they were written.
_EVEN_STEPS = 0.3
# A spline is as good as band-limited down to five samples in a cycle of 60 Hz.
_LONGEST_UNEVEN_STEP_S = 1 / 300
_MOST_UNEVEN_RATE_HZ = 50_000
# A carrier that only touches a limit has left it again by then.
_CLIPPED_S = 0.001
# With fewer levels than this in its swing, a flat top may be the signal's own.
_FEWEST_LEVELS = 16
_SLOWEST_CARRIER_HZ = 50
# Far beyond any real time or value, and far short of what the arithmetic can hold.
_LARGEST = 1e30


@dataclass(frozen=True)
class Recording:
    """One channel of a recorded waveform, as evenly spaced samples."""

    path: Path
    channel: str
    unit: str
    values: Floats
    rate_hz: float
    start_s: float = 0
    mains_hz: float | None = None
    """The line frequency, if the file gives it."""
    limits: tuple[float, float] = (-np.inf, np.inf)
    """The least and the most that the recorder could store, if the file tells."""
    side: str = ""
    """`primary` or `secondary`, if the file names a transformer's ratio."""

    def __post_init__(self) -> None:
        if not RATES_HZ[0] <= self.rate_hz <= RATES_HZ[1]:
            raise InputError(
                f"{self.path}: {self.rate_hz:.4g} samples a second is out of range. "
                "Give the times in seconds."
            )

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz

    def clipped_between(self, from_s: float, to_s: float) -> bool:
        """Whether the recorder stayed at a limit. The times count from the first sample."""
        part = self.values[max(round(from_s * self.rate_hz), 0) : round(to_s * self.rate_hz)]
        low, high = self.limits
        stays = [(part <= low, _CLIPPED_S), (part >= high, _CLIPPED_S)]
        stays += [(part == extreme, flat_s) for extreme, flat_s in self._unstated_limits]
        return any(_longest_run(marks) > np.ceil(for_s * self.rate_hz) for marks, for_s in stays)

    @cached_property
    def _unstated_limits(self) -> list[tuple[float, float]]:
        """Each extreme that may be a limit, and twice the time that a rounded peak stays there."""
        levels, found = np.unique(self.values), []
        if len(levels) > _FEWEST_LEVELS:
            for outer in levels[:_FEWEST_LEVELS], levels[::-1][:_FEWEST_LEVELS]:
                step = np.abs(np.diff(outer)).min() / (levels[-1] - levels[0])
                peak_s = np.arccos(1 - 2 * step) / (np.pi * _SLOWEST_CARRIER_HZ)
                # Two samples may straddle a peak, and silence is no limit.
                if outer[0]:
                    found.append((outer[0], max(2 * peak_s, _CLIPPED_S, 2 / self.rate_hz)))
        return found


def _longest_run(marks: NDArray[np.bool_]) -> int:
    return int(np.diff(np.flatnonzero(~marks), prepend=-1, append=len(marks)).max()) - 1


def channel_index(path: Path, names: Sequence[str], wanted: str | None) -> int:
    """The index of the wanted channel, which is given by name or by its place counting from 1."""
    if not names:
        raise InputError(f"{path}: has no channel of samples. Name another recording.")
    if wanted is None:
        if len(names) > 1:
            some = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
            raise InputError(f"{path}: which channel? Add --channel with one of: {some}.")
        return 0
    places = [place for place, name in enumerate(names) if fold(name) == fold(wanted)]
    if len(places) > 1:
        numbers = " or ".join(str(place + 1) for place in places)
        raise InputError(f"{path}: several channels are named {wanted}. Give {numbers} instead.")
    if not places and fold(wanted) in (numbers_text := [str(n + 1) for n in range(len(names))]):
        return numbers_text.index(fold(wanted))
    try:
        return names.index(choose(wanted, names, "channel"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_finite(values: Floats, blame: Callable[[int, str], InputError]) -> None:
    if not (finite := np.isfinite(values)).all():
        raise blame(int(finite.argmin()), "the value is missing. Cut the recording short of it.")
    if (absurd := np.abs(values) > _LARGEST).any():
        raise blame(int(absurd.argmax()), "the number is out of range. Correct it.")


def evenly_spaced(
    times_s: Floats, values: Floats, blame: Callable[[int, str], InputError]
) -> tuple[Floats, float]:
    """Resamples to one rate, and returns the samples and that rate. `blame` makes the errors."""
    if len(times_s) < 10:
        raise blame(
            len(times_s) - 1, "the recording ends after a few samples. Record 200 ms or more."
        )
    check_finite(times_s, blame)
    since_s = times_s - times_s[0]
    steps_s = np.diff(since_s)
    if (backward := steps_s <= 0).any():
        raise blame(
            int(backward.argmax()) + 1,
            "the time does not increase. Sort the samples, and give times enough decimals.",
        )
    if (close := steps_s < 1 / RATES_HZ[1]).any():
        raise blame(int(close.argmax()) + 1, "the step is out of range. Give the times in seconds.")
    places = np.arange(len(since_s))
    step_s, offset_s = np.polyfit(places, since_s, 1)
    if np.abs(since_s - offset_s - step_s * places).max() < _EVEN_STEPS * step_s:
        return values, float(1 / step_s)
    if steps_s.max() > _LONGEST_UNEVEN_STEP_S * 1.001:
        raise blame(
            int((steps_s > _LONGEST_UNEVEN_STEP_S * 1.001).argmax()) + 1,
            f"the sample rate changes, and steps of up to {1000 * steps_s.max():.4g} ms are too "
            "long to bridge. Cut out a part that has one rate, or 300 samples a second throughout.",
        )
    rate_hz = min(1 / np.quantile(steps_s, 0.01), _MOST_UNEVEN_RATE_HZ)
    if (count := round((since_s[-1] + steps_s[-1]) * rate_hz)) > MAX_RESAMPLED:
        raise blame(
            int(np.searchsorted(since_s, MAX_RESAMPLED / rate_hz, "right")) - 1,
            f"at its highest rate it passes the limit of {MAX_RESAMPLED:,} samples here. Split it.",
        )
    from scipy.interpolate import make_interp_spline

    even_s = np.arange(count) / rate_hz
    return np.asarray(make_interp_spline(since_s, values, k=5)(even_s), float), float(rate_hz)
