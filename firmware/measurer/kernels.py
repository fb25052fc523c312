"""The signal processing's inner loops, in viper.

A board's viper has 32 bits and wraps in silence, while the unix port's has 64. So each function
says why it stays inside 32, and returns less than 2^30, which costs no heap.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from common.hints import ptr16

    # A mantissa and an exponent.
    Factor = tuple[int, int]

# Viper cannot load a signed 16-bit number, so taps are stored this much too high.
TAP_OFFSET = const(8192)
BLEND_BITS = const(14)
_SHORT = const(0x7FFF)


@micropython.viper
def hypot(first: int, second: int) -> int:
    """Both are cut to 15 bits, so their squares add up to less than 2^31."""
    first = first if first >= 0 else 0 - first
    second = second if second >= 0 else 0 - second
    shift = 0
    while (first | second) >> shift > _SHORT:
        shift += 1
    first >>= shift
    second >>= shift
    rest = first * first + second * second
    root = 0
    bit = _SHORT + 1
    bit *= bit
    while bit:
        trial = root + bit
        root >>= 1
        if rest >= trial:
            rest -= trial
            root += bit
        bit >>= 2
    return root << shift


@micropython.viper
def amplitude(samples: ptr16, at: int, taps: ptr16, count: int) -> int:
    """The length of one DFT bin, whose cosine and sine taps alternate.

    No sum can pass the largest sample times all the taps of one sign, which tapers.py bounds.
    """
    real = 0
    imaginary = 0
    for index in range(count):
        sample = samples[at + index]
        real += sample * (taps[index + index] - TAP_OFFSET)
        imaginary += sample * (taps[index + index + 1] - TAP_OFFSET)
    return int(hypot(real, imaginary))


@micropython.viper
def product(samples: ptr16, at: int, taps: ptr16, tap: int, count: int) -> int:
    """A part of one of the two sums in `amplitude`, and so within the same bound."""
    total = 0
    for index in range(count):
        total += samples[at + index] * (taps[tap + index + index] - TAP_OFFSET)
    return total


@micropython.viper
def moment(samples: ptr16, at: int, count: int) -> int:
    """The sum of each sample times its place in a block, which is under 2^24."""
    total = 0
    for index in range(count):
        total += samples[at + index] * index
    return total


@micropython.viper
def scaled(value: int, mantissa: int, exponent: int) -> int:
    """value * mantissa * 2^exponent. The value is cut to 15 bits, and the mantissa has no more."""
    while value > _SHORT:
        value >>= 1
        exponent += 1
    if exponent < 0:
        return value * mantissa >> 0 - exponent
    return value * mantissa << exponent


@micropython.viper
def blend(target: ptr16, first: ptr16, second: ptr16, at: int, count: int, share: int) -> int:
    """A weighted mean of 14-bit samples, with weights that add up to 2^14."""
    rest = (1 << BLEND_BITS) - share
    for index in range(at, at + count):
        target[index] = (first[index] * share + second[index] * rest) >> BLEND_BITS
    return count


@micropython.viper
def survey(samples: ptr16, at: int, count: int, extremes: ptr16) -> int:
    """Puts the lowest and the highest in `extremes`, and returns the sum of a window at most."""
    low = samples[at]
    high = low
    total = 0
    for index in range(at, at + count):
        sample = samples[index]
        total += sample
        if sample < low:
            low = sample
        if sample > high:
            high = sample
    extremes[0] = low
    extremes[1] = high
    return total


def factor_of(ratio: float) -> "Factor":
    """That with which `scaled` multiplies by this."""
    exponent = 0
    while ratio < 0x4000:
        ratio *= 2
        exponent -= 1
    return int(ratio), exponent


def self_test() -> bool:
    """Known answers near the limits, because no bench runs this code on every kind of chip."""
    samples, extremes = array("H", (12288, 0)), array("H", (0, 0))
    taps = array("H", (TAP_OFFSET - 6144, TAP_OFFSET + 8192, 0, 0))
    blend(samples, samples, extremes, 1, 1, 1 << BLEND_BITS)
    return (
        amplitude(samples, 0, taps, 2) == 12288 * 10240
        and product(samples, 0, taps, 0, 2) == -12288 * 6144
        and moment(taps, 0, 2) == TAP_OFFSET + 8192
        and hypot(-32767 << 14, 32767 << 14) == 46339 << 14
        and scaled(32767 << 14, 32767, -15) == 32767 * 32767 >> 1
        and survey(samples, 0, 2, extremes) == 12288
        and list(extremes) == [0, 12288]
    )
