"""One channel with nothing to mask it, a pass at a time. The test plays the other two.

Its pulses have no jitter, and it is asked for its state in every pass. So a test can hold each
threshold to the speed that the channel measured, and each delay to the channel's own clock.
"""

from array import array
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from railbench.atc.settings import CHANNELS, channel_record
from railbench.boards import load_board
from railbench.provision.sources import application_files
from railbench_hil.atc.contacts import relays_of
from railbench_hil.atc.scene import MODULATIONS_HZ
from railbench_hil.atc.sensors import TEST_PULSE_HZ, tooth_hz_per_kmh
from railbench_hil.emulated.runtime import turn
from railbench_protocol import Address, Frame, Unstuffer, decode, encode, stuff
from railbench_protocol.atc import Aspect, AtcRequest, AtcState, Cause
from tests.support.firmware.steps import saved

PASS_MS = 20
# The edge timer's clock and its count go round at these.
WRAP_US, WRAP_EDGES = 2**20, 2**10
PINS = load_board("pico").atc_pins
RELAY_PINS = (PINS.service, PINS.emergency, *PINS.against, *PINS.bands)

_EXCITATION_HZ = 62.5
_HZ_PER_M_H = tooth_hz_per_kmh(910) / 1000
_BLANK = AtcState(*13 * [0])
_AGREED = ("vote", "speed_m_h", "backward", "aspect", "confirmed")
# A train's 5 km/h/s.
_FALL_M_H = 5 * PASS_MS
_BRAKES = {(1, 1): "none", (0, 1): "service", (0, 0): "emergency"}


def framed(message):
    return stuff(encode(Frame(Address(0, 0), Address(0), message)))


def atc_files(channel):
    return application_files("atc") | channel_record(load_board("pico"), channel)


class Pass(NamedTuple):
    ms: int
    state: AtcState
    relays: set[str]
    sync: int

    @property
    def speed_m_h(self):
        return -self.state.speed_m_h if self.state.backward else self.state.speed_m_h

    @property
    def brake(self):
        return _BRAKES["service" in self.relays, "emergency" in self.relays]

    @property
    def over(self):
        return bool(self.state.causes & Cause.OVERSPEED)


class Lone:
    def __init__(self, bench, folder, channel, speed_m_h, signal, memory=0):
        self.board = bench.board("pico", saved(atc_files(channel), folder), drift_ppm=0)
        self.channel = channel
        # None cuts the generator's wire.
        self.speed_m_h = speed_m_h
        self.signal = signal
        # In place of the signal's own.
        self.modulation_hz = None
        # False stops the P line's test pulses.
        self.test_pulses = True
        # What each other channel says, beyond agreeing with this one. None is silence.
        self.peers = {each: {} for each in CHANNELS if each != channel}
        self.passes = []
        self._bench = bench
        self._request = framed(AtcRequest(0))
        self._phases = {}
        self._unstuffer = Unstuffer()
        # What the latch memory holds at the start.
        for place, pin in enumerate(PINS.against):
            if memory >> place & 1:
                self.hold(pin, 1)
        bench.run(ms=PASS_MS / 2)
        self.said()

    @property
    def now(self):
        return self.passes[-1]

    def settle(self):
        """Until it knows the aspect, and has compared the speed with it."""
        self.until(lambda it: it.state.aspect != Aspect.UNKNOWN)
        self.run(ms=280)
        return self

    def show(self, signal):
        """Up to the pass in which it knows this signal."""
        before, self.signal = self.now.state.aspect, signal
        return self.until(lambda it: it.state.aspect != before)

    def hold(self, pin, level):
        self.board.pin(pin).drive(level)

    def press(self, *levels):
        """The button's level in each pass, and then up."""
        for level in levels or (1, 1):
            self.hold(PINS.button, level)
            self.step()
        self.hold(PINS.button, 0)
        # The others second a press that it claims, in their next frames.
        claimed = self.now.state.confirmed and self.now.state.causes & Cause.UNCONFIRMED
        return self.step() if claimed else self.now

    def pass_p_point(self):
        """The test pulses stop for as few passes as they can."""
        self.test_pulses = False
        self.run(ms=80)
        self.test_pulses = True
        return self.now

    def modulate(self, *periods_us, first_us=120_000):
        """A carrier with an edge at `first_us` and after each period: the pass that sees each."""
        self.signal = "03"
        times_us = list(accumulate(periods_us, initial=self._bench.now_us + first_us))
        edges = array("q", times_us).tobytes()
        self.board.driver.send(self._bench.now_us, turn.PULSES, PINS.modulation, edges)
        passes = []
        for at_us in times_us:
            while self._bench.now_us - PASS_MS * 500 < at_us:
                self.step()
            passes.append(self.now)
        return passes

    def step(self):
        self.board.usb.write(self._request)
        (state,) = self.unasked_step()
        levels = zip(relays_of(self.channel), RELAY_PINS, strict=False)
        relays = {name for name, pin in levels if self.board.pin(pin).level}
        sync = self.channel != 3 and self.board.pin(PINS.sync[self.channel - 1]).level
        self.passes.append(Pass(1000 * state.stamp_s + state.stamp_ms, state, relays, sync))
        return self.now

    def unasked_step(self):
        own = self.now.state if self.passes else _BLANK
        agreed = {name: getattr(own, name) for name in _AGREED}
        for (unit, *_), (peer, words) in zip(PINS.links, self.peers.items(), strict=True):
            if words is not None:
                state = replace(_BLANK, **agreed | {"channel": peer} | words)
                self.board.uart(unit).write_at(self._bench.now_us, framed(state))
        modulation_hz = self.modulation_hz or MODULATIONS_HZ[self.signal]
        self.hold(PINS.carrier, modulation_hz is not None)
        self._pulse(PINS.modulation, modulation_hz)
        self._pulse(PINS.excitation, _EXCITATION_HZ)
        self._pulse(PINS.p_point, self.test_pulses and TEST_PULSE_HZ)
        if self.speed_m_h is not None:
            self._pulse(PINS.generator, abs(_EXCITATION_HZ + self.speed_m_h * _HZ_PER_M_H))
        self._bench.run(ms=PASS_MS)
        return self.said()

    def said(self):
        line = self.board.uart(PINS.links[0][0]).read()
        return [decode(frame).message for frame in self._unstuffer.feed(line)]

    def run(self, ms):
        return [self.step() for _ in range(ms // PASS_MS)]

    def until(self, condition, within_ms=1200):
        for _ in range(within_ms // PASS_MS):
            if condition(self.step()):
                return self.now
        raise AssertionError(f"the condition did not hold within {within_ms} ms: {self.now}")

    def lateness(self, condition, ms, since=None):
        """How many passes after the first that is `ms` past `since` the condition first holds."""
        due_ms = (since or self.now).ms + ms
        self.until(condition, within_ms=ms + 5 * PASS_MS)
        return sum(each.ms >= due_ms for each in self.passes) - 1

    def at(self, speed_m_h):
        """Once its window holds only this speed. It rises in a step, and falls as a train's."""
        while None not in (speed_m_h, self.speed_m_h) and self.speed_m_h > max(speed_m_h, 0):
            self.speed_m_h -= min(_FALL_M_H, self.speed_m_h - speed_m_h)
            self.step()
        self.speed_m_h = speed_m_h
        return self.run(ms=140)[-1]

    def creep(self, through_m_h, way):
        """The passes of a run up (1) or down (-1) through a speed, in steps of under 1 m/h."""
        margin_m_h = 4 + abs(through_m_h) // 20_000
        self.at(through_m_h - way * margin_m_h)
        count = len(self.passes)
        for step in range(-10, 18):
            self.speed_m_h = through_m_h + way * margin_m_h * step / 10
            self.step()
        return self.passes[count:]

    def _pulse(self, pin, hz):
        if hz:
            now_us, phase = self._bench.now_us, self._phases.get(pin, 0.0)
            edges, self._phases[pin] = divmod(phase + hz * PASS_MS / 1000, 1)
            times_us = [round(now_us + (1 + each - phase) * 1e6 / hz) for each in range(int(edges))]
            self.board.driver.send(now_us, turn.PULSES, pin, array("q", times_us).tobytes())


def together(passes, effect, cause):
    """Whether the effect begins in the very pass in which the cause does, after the first."""
    effects, causes = ([bool(test(each)) for each in passes] for test in (effect, cause))
    return 0 < causes.index(True) == effects.index(True)
