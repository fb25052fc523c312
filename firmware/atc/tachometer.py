"""Speed from the generator's and the excitation's edges (A1 to A3).

An edge timer gives a stamp for the latest rising edge that it has timed: how many edges there
have been in 10 bits, then the time in microseconds in 20 bits. Both wrap. Before any it gives -1.
"""

from micropython import const

from atc.wire import CAUSE_NO_EXCITATION, CAUSE_NO_PULSES, CAUSE_ROLLING_BACK

TIME_BITS = const(20)
TIME_MASK = const(0xFFFFF)
COUNT_MASK = const(0x3FF)

_WINDOW_PASSES = const(5)
# A few periods would carry too much of their edges' jitter.
_SHORTEST_SPAN_US = const(55_000)
_LOWEST_EXCITATION_MHZ = const(54_000)
_HIGHEST_EXCITATION_MHZ = const(66_000)
# Far past any train, and within what an edge timer can count in a window.
_HIGHEST_GENERATOR_MHZ = const(4_000_000)
# 3.6 π / 63 teeth, as m/h for each mHz and metre of diameter, times 65536.
_SCALE_PER_M = const(11_765)
_ROLLING_BACK_M_H = const(-200)
_AT_REST_M_H = const(-100)


class FrequencyMeter:
    """Times whole periods, over a window of about 100 ms that moves on in each pass."""

    def __init__(self) -> None:
        self._stamps = [-1] * _WINDOW_PASSES
        self._oldest = 0
        self._latest = -1
        self._mhz = 0
        self._age_passes = 0

    def measure(self, stamp: int) -> int:
        """The frequency in millihertz, or 0 if there is none."""
        stamps, oldest = self._stamps, self._oldest
        start = stamps[oldest]
        # Only a new edge may start a window: the age of any other is unknown, as stamps wrap.
        stamps[oldest] = -1 if stamp == self._latest else stamp
        self._oldest = (oldest + 1) % _WINDOW_PASSES
        self._latest = stamp
        span_us = (stamp - start) & TIME_MASK
        if start >= 0 and _SHORTEST_SPAN_US <= span_us < 1_000_000:
            scaled = (((stamp >> TIME_BITS) - (start >> TIME_BITS)) & COUNT_MASK) * 1_000_000
            self._mhz = scaled // span_us * 1000 + scaled % span_us * 1000 // span_us
            self._age_passes = 0
        elif self._age_passes < _WINDOW_PASSES - 2:
            self._age_passes += 1
        else:
            self._mhz = 0
        return self._mhz


class Tachometer:
    def __init__(self, wheel_mm: int) -> None:
        # The last that was measured. Negative is backward.
        self.speed_m_h = 0
        # So near to rolling back that healthy channels may differ on it.
        self.in_doubt = False
        self.generator_mhz = 0
        self.excitation_mhz = 0
        self._generator = FrequencyMeter()
        self._excitation = FrequencyMeter()
        self._trouble = CAUSE_NO_PULSES
        self.set_wheel(wheel_mm)

    def set_wheel(self, wheel_mm: int) -> None:
        self.wheel_mm = wheel_mm
        self._scale = (wheel_mm * _SCALE_PER_M + 500) // 1000

    def measure(self, generator_stamp: int, excitation_stamp: int) -> int:
        """The cause for braking if the train is not known to be at rest or going forward."""
        generator = self.generator_mhz = self._generator.measure(generator_stamp)
        excitation = self.excitation_mhz = self._excitation.measure(excitation_stamp)
        self.in_doubt = False
        if not _LOWEST_EXCITATION_MHZ <= excitation <= _HIGHEST_EXCITATION_MHZ:
            trouble = CAUSE_NO_EXCITATION
        elif not 0 < generator <= _HIGHEST_GENERATOR_MHZ:
            trouble = CAUSE_NO_PULSES
        else:
            slip, scale = generator - excitation, self._scale
            # In two parts, to stay within 31 bits.
            speed = self.speed_m_h = ((slip >> 10) * scale + ((slip & 1023) * scale >> 10)) >> 6
            rolling = self._trouble == CAUSE_ROLLING_BACK
            forward = speed >= (_AT_REST_M_H if rolling else _ROLLING_BACK_M_H)
            trouble = 0 if forward else CAUSE_ROLLING_BACK
            self.in_doubt = _ROLLING_BACK_M_H <= speed < _AT_REST_M_H
        self._trouble = trouble
        return trouble
