"""Plays a scene through a lab's rig, whose PWM gives whole hertz only, and none under 9."""

from bisect import bisect_right

import numpy as np

from railbench.atc.settings import CHANNELS
from railbench.boards import AtcRigPins
from railbench_hil.atc.axle import SensorState
from railbench_hil.atc.faults import FAULTS
from railbench_hil.atc.scene import Scene
from railbench_hil.atc.sensors import EXCITATION_HZ, TEST_PULSE_HZ, p_points, tooth_hz_per_kmh
from railbench_hil.core.errors import Unavailable
from railbench_hil.lab.rig import Rig
from railbench_protocol.rig import LOWEST_PULSE_HZ

# In the order of the board file's `atc_rig.wires`.
RIG_WIRES = ("service", "emergency", "band 70", "band 110", "band 160")

_SPAN_S = 0.2
# What one generator line for each channel can show.
_GENERATOR_FAULTS = {"gain", "stuck_kmh", "generator_broken"}


class ScenePlayer:
    def __init__(self, rig: Rig, pins: AtcRigPins, scene: Scene, wheel_mm: int) -> None:
        self._rig = rig
        self._pins = pins
        self._scene = scene
        self._hz_per_kmh = tooth_hz_per_kmh(wheel_mm)
        self._sensors = {each: SensorState() for each in CHANNELS}
        self._spans = 0
        self._hz: dict[int, int] = {}
        self._levels: dict[int, int] = {}

    def follow(self, time_s: float) -> None:
        """Tell the rig what has changed by this time."""
        while time_s >= self._spans * _SPAN_S:
            self._stretch = self._scene.stretch(self._spans * _SPAN_S, (self._spans + 1) * _SPAN_S)
            self._spans += 1
        times_s, speeds_kmh, cabs = self._stretch
        pins, speed_kmh = self._pins, np.interp([time_s], times_s, speeds_kmh)
        _, cab = cabs[bisect_right(cabs, time_s, key=lambda change: change[0]) - 1]
        if (raw := cab.modulation_hz) and raw != max(round(raw), LOWEST_PULSE_HZ):
            raise Unavailable(f"a rig gives whole hertz from {LOWEST_PULSE_HZ}, and not {raw:g} Hz")
        wanted_hz = {pins.excitation: EXCITATION_HZ, pins.modulation: cab.modulation_hz or 0}
        points = p_points(cabs, self._spans * _SPAN_S)
        at_p_point = any(from_s <= time_s < until_s for from_s, until_s in points)
        wanted_hz[pins.p_point] = 0 if at_p_point else TEST_PULSE_HZ
        for gpio, sensors in zip(pins.generators, self._sensors.values(), strict=True):
            hz = sensors.generator_hz(speed_kmh, self._hz_per_kmh, EXCITATION_HZ)[0]
            wanted_hz[gpio] = 0 if sensors.generator_broken else abs(hz)
        whole = {gpio: round(hz) * (hz >= LOWEST_PULSE_HZ) for gpio, hz in wanted_hz.items()}
        for new_hz in {hz for gpio, hz in whole.items() if hz != self._hz.get(gpio)}:
            self._rig.pulse((gpio for gpio, hz in whole.items() if hz == new_hz), new_hz)
        levels = {pins.carrier: int(cab.modulation_hz is not None), pins.button: int(cab.button)}
        if levels != self._levels:
            self._rig.drive(levels)
        self._hz, self._levels = whole, levels

    def fail(self, fault: str, channel: int | None) -> None:
        settings = FAULTS[fault].sensors
        if fault == "dead" and channel:
            self._rig.drive({self._pins.power[channel - 1]: 0})
        elif settings and settings.keys() <= _GENERATOR_FAULTS:
            for each in [channel] if channel else CHANNELS:
                vars(self._sensors[each]).update(settings)
        else:
            raise Unavailable(f"a lab's rig cannot inject {fault}. Use the virtual tier.")
