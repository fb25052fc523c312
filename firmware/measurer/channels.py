"""The three things measured. After `finish`, each has a `value` in its wire unit, and `flaws`."""

from array import array

from micropython import const

from measurer import front_end
from measurer.front_end import COUNT_UV, FLOOR, LEAD
from measurer.kernels import factor_of, scaled, survey
from measurer.tapers import UNIT
from measurer.wire import FLAW_CLIPPED, FLAW_SWAMPED, FLAW_UNSTEADY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from measurer.detectors import Bursts, Steady
    from measurer.ranging import Ranger

# In standard deviations of a level: what noise alone never reaches, and what it moves by under 5 %.
_NOTHING = const(6)
_RESOLVED = const(40)
# 3 A.
_RETURN_NOISE_DA = const(30)


class CarrierChannel:
    """The voltage, or the current through the pair of coils."""

    def __init__(self, ranger: "Ranger") -> None:
        self.ranger = ranger
        self.value = 0
        self.flaws = 0

    def tune(self, detector: "Steady | Bursts") -> None:
        self._detector = detector
        self.ranger.restart(detector.ranging_blocks)

    def scale(self, sensitivities: "list[float]") -> None:
        """Given the volts at the ADC for each volt or ampere, in each range."""
        self._factors = [factor_of(per_level(each)) for each in sensitivities]

    def take_block(self, block: int, count: int, flaws: int, newest: bool) -> None:
        detector, ranger = self._detector, self.ranger
        factor = self._factors[ranger.range]
        flaws |= ranger.take_block(LEAD + block * count, count, newest)
        detector.take_block(block, flaws, factor)
        if newest and detector.may_raise_gain(block) and ranger.raise_gain():
            detector.gain_raised()
        elif newest and detector.burst_ended and ranger.lower_gain():
            detector.gain_lowered()

    def finish(self) -> None:
        detector, before, flaws_before = self._detector, self.value, self.flaws
        value = detector.finish()
        noise = scaled(detector.noise, detector.factor[0], detector.factor[1])
        self.value = value if value > _NOTHING * noise else 0
        self.flaws = detector.flaws
        if max(value, FLOOR) < _RESOLVED * noise:
            self.flaws |= FLAW_SWAMPED
        if not detector.holds:
            return
        # A hold may have caught only a part of a train's first or last burst, so the one before
        # must bear it out. One that clipped cannot.
        moved = abs(self.value - before) > value // 32 + _NOTHING * noise
        if moved or flaws_before & FLAW_CLIPPED:
            self.flaws |= FLAW_UNSTEADY
        # The holds overlap, so this one may have the same part for its peak.
        elif self.value and self.value == before:
            self.flaws |= flaws_before & FLAW_UNSTEADY


class ReturnChannel:
    """The mean of the return current, without its sign."""

    def __init__(self, samples: "array[int]", linear: "tuple[int, int]") -> None:
        self.value = 0
        self.flaws = 0
        # Of the window's samples.
        self.total = 0
        self._samples = samples
        self._count = len(samples) - LEAD
        self._bottom, self._top = linear
        self._extremes = array("H", (0, 0))

    def scale(self, zero_uv: int, trim: float) -> None:
        self._zero = round(zero_uv / COUNT_UV * self._count)
        self._factor = factor_of(trim * COUNT_UV / front_end.RETURN_SENSITIVITY / 1e5 / self._count)

    def finish(self, flaws: int) -> None:
        samples, extremes, (mantissa, exponent) = self._samples, self._extremes, self._factor
        early = survey(samples, LEAD, self._count >> 1, extremes)
        self.total = survey(samples, LEAD, self._count, extremes)
        self.value = scaled(abs(self.total - self._zero), mantissa, exponent)
        if extremes[0] <= self._bottom or extremes[1] >= self._top:
            flaws |= FLAW_CLIPPED
        change = 2 * scaled(abs(self.total - 2 * early), mantissa, exponent)
        if change > self.value // 50 + _RETURN_NOISE_DA:
            flaws |= FLAW_UNSTEADY
        self.flaws = flaws

    def mean_uv(self) -> float:
        return self.total * COUNT_UV / self._count


def per_level(sensitivity: float) -> float:
    """The RMS microvolts or microamperes that one unit of a detector's level stands for."""
    return COUNT_UV / sensitivity / UNIT / 2**0.5
