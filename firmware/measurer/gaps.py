"""Makes up a sample that was missed (K1).

It is the sample of one cycle before, which is right for the carrier and all its harmonics. The
pilot is moved on to its own phase, and what the last sample differed by fades out.
"""

from array import array
from math import cos, pi

from micropython import const

from measurer.front_end import FULL_COUNTS, LEAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from measurer.pilot import Tone

_COSINE_BITS = const(10)
# Over twice the noise in a difference of two samples.
_NOISE_COUNTS = const(24)
# Times a tap, it stays under 2^30.
_MOST_MISFIT = const(500_000)


class GapFiller:
    def __init__(self, tones: "list[Tone]", window: int, turns: int) -> None:
        """Given those of the voltage, the coils and the return current, and a window's periods."""
        # By how many counts the made-up samples may be wrong in all. The taker clears these.
        self.voltage_misfit = self.current_misfit = 0
        self._voltage, self._coil_a, self._coil_b, self._return = tones
        self._window, self._turns = window, turns

    def tune(self, cycle: int) -> None:
        """Given the samples in one period of the carrier."""
        self._cycle = cycle
        # What a cosine and a sine at the pilot's frequency gain over that, at each place.
        step, scale = 2 * pi / self._window, 1 << _COSINE_BITS
        cosines = array("h", (round(scale * cos(step * n)) for n in range(self._window)))
        self._changes = [self._changes_of(cosines, late) for late in (0, self._window >> 2)]

    def fill(self, index: int) -> None:
        self.fill_voltage(index)
        self.fill_coils(index)
        self.fill_return(index)

    def fill_voltage(self, index: int) -> None:
        earlier = self._misfit(self._voltage, index - 2)
        latest = self._make_up(self._voltage, index)
        self.voltage_misfit = _added(self.voltage_misfit, earlier, latest)

    def fill_coils(self, index: int) -> None:
        coil_a, coil_b = self._coil_a, self._coil_b
        earlier = self._misfit(coil_a, index - 2) + self._misfit(coil_b, index - 2) >> 1
        latest = self._make_up(coil_a, index) + self._make_up(coil_b, index) >> 1
        self.current_misfit = _added(self.current_misfit, earlier, latest)

    def fill_return(self, index: int) -> None:
        self._make_up(self._return, index)

    def _make_up(self, tone: "Tone", index: int) -> int:
        """Returns the misfit of the sample before."""
        misfit = self._misfit(tone, index - 1)
        value = self._foreseen(tone, index) + (3 * misfit >> 2)
        tone.samples[index] = min(max(value, 0), FULL_COUNTS)
        return misfit

    def _misfit(self, tone: "Tone", index: int) -> int:
        return tone.samples[index] - self._foreseen(tone, index)

    def _foreseen(self, tone: "Tone", index: int) -> int:
        (cosines, sines), at = self._changes, (index - LEAD) % self._window
        pilot = tone.cosine * cosines[at] + tone.sine * sines[at]
        return tone.samples[index - self._cycle] + (pilot >> _COSINE_BITS)

    def _changes_of(self, cosines: "array[int]", late: int) -> "array[int]":
        window, turns = self._window, self._turns
        places = range(-late, window * turns - late, turns)
        back = self._cycle * turns
        return array("h", (cosines[n % window] - cosines[(n - back) % window] for n in places))


def _added(total: int, earlier: int, latest: int) -> int:
    """Two samples' misfits, as one may fall where an interference passes through zero."""
    return min(total + max(max(abs(earlier), abs(latest)) - _NOISE_COUNTS, 0), _MOST_MISFIT)
