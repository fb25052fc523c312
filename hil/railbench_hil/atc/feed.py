"""Turns a scene into pulses and levels at three boards' pins, through whatever has failed."""

from array import array
from collections.abc import Callable

import numpy as np

from railbench.atc.settings import CHANNELS
from railbench_hil.atc.axle import SensorState, with_strays
from railbench_hil.atc.scene import Cab, Floats, Scene
from railbench_hil.atc.sensors import (
    EXCITATION_HZ,
    TEST_PULSE_HZ,
    Oscillator,
    Receiver,
    p_points,
    tooth_hz_per_kmh,
)
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.runtime import turn

JITTER_US = 10
# Between the samples of `SceneFeed.true_speeds_kmh`.
SAMPLE_S = 0.02

_SPAN_US = 200_000
_SPAN_S = _SPAN_US / 1e6
# Fine enough that 5 km/h/s puts no edge out by more than 2 us.
_GRID_S = np.linspace(0, _SPAN_S, 51)
_MIDDLES_S = (_GRID_S[:-1] + _GRID_S[1:]) / 2
_SAMPLES = slice(None, None, round(SAMPLE_S / _GRID_S[1]))
_TEST_PULSES_S = (np.arange(round(TEST_PULSE_HZ * _SPAN_S)) + 0.5) / TEST_PULSE_HZ


class SceneFeed:
    def __init__(
        self,
        boards: list[EmulatedBoard],
        scene: Scene,
        wheel_mm: float,
        seed: int,
        passes_test_pulses: Callable[[int], bool],
    ) -> None:
        self._random = np.random.default_rng(seed % 2**64)
        self.sensors = {each: SensorState() for each in CHANNELS}
        self._generators = [Oscillator(self._random) for _ in CHANNELS]
        self.excitation_hz = EXCITATION_HZ
        self.jitter_us = float(JITTER_US)
        # False edges on the modulation, and gaps of 0.3 s in the signal, each second.
        self.noise_hz = 0.0
        self.gaps_hz = 0.0
        self.receiver_powered = True
        # For the judges: the train's speed, and each change in what the track and the driver do.
        self.true_speeds_kmh = array("f")
        self.true_cabs: list[tuple[float, Cab]] = []
        # The boards have been sent all before this time.
        self.fed_s = 0.0
        self._boards = boards
        self._scene = scene
        self._passes_test_pulses = passes_test_pulses
        self._hz_per_kmh = tooth_hz_per_kmh(wheel_mm)
        self._excitation = Oscillator(self._random)
        self._receiver = Receiver(self._random)
        self._gap_ends_s = -1.0
        self._island = boards[0].driver.island
        self._origin_us = self._island.now_us
        self._held: list[object] = [None] * len(boards)
        self._island.call_at(self._origin_us, self._feed, 0)

    def _feed(self, start_us: int) -> None:
        """Send the next span, ahead of the boards, which may run the island's latency further."""
        start_s, end_s = start_us / 1e6, (start_us + _SPAN_US) / 1e6
        stretch = self._scene.stretch(start_s, end_s)
        middles_s, grid_s = start_s + _MIDDLES_S, start_s + _GRID_S
        speeds_kmh = np.interp(middles_s, stretch.times_s, stretch.speeds_kmh)
        self._record(speeds_kmh, stretch.cabs, end_s)
        cabs = self._received(stretch.cabs, start_s, end_s)
        modulation_s, carrier = self._receiver.receive(cabs, end_s)
        modulation_s = with_strays(modulation_s, self.noise_hz, start_s, end_s, self._random)
        modulation = self._batch(modulation_s)
        excitation = self._batch(self._excitation.steady(start_s, end_s, self.excitation_hz))
        test_pulses = self._test_pulses(start_s, p_points(cabs, end_s))
        at_us = self._origin_us + start_us
        for index, (board, sensors) in enumerate(
            zip(self._boards, self.sensors.values(), strict=True)
        ):
            pins, send = board.spec.atc_pins, board.driver.send
            wheel_kmh = sensors.wheel_kmh(middles_s, speeds_kmh)
            hz = sensors.generator_hz(wheel_kmh, self._hz_per_kmh, self.excitation_hz)
            generator_s = self._generators[index].swept(grid_s, hz)
            generator_s = sensors.miscounted(generator_s, start_s, end_s, self._random)
            if not sensors.generator_broken:
                send(at_us, turn.PULSES, pins.generator, self._batch(generator_s))
            if not sensors.excitation_lost:
                send(at_us, turn.PULSES, pins.excitation, excitation)
            if not sensors.receiver_broken:
                send(at_us, turn.PULSES, pins.modulation, modulation)
            if self.receiver_powered and self._passes_test_pulses(CHANNELS[index]):
                send(at_us, turn.PULSES, pins.p_point, test_pulses)
            held = (
                [level for _, level in carrier],
                [cab for _, cab in cabs],
                sensors.receiver_broken,
                sensors.button_stuck,
            )
            if held != self._held[index] or len(cabs) > 1 or len(carrier) > 1 or cabs[0][1].p_point:
                self._held[index] = held
                self._hold_levels(board, sensors, carrier, cabs, end_s)
        next_us = start_us + _SPAN_US
        self._island.call_at(at_us + _SPAN_US - self._island.latency_us, self._feed, next_us)

    def _record(self, speeds_kmh: Floats, cabs: list[tuple[float, Cab]], end_s: float) -> None:
        self.true_speeds_kmh.extend(speeds_kmh[_SAMPLES].tolist())
        for at_s, cab in cabs:
            if not self.true_cabs or cab != self.true_cabs[-1][1]:
                self.true_cabs.append((at_s, cab))
        self.fed_s = end_s

    def _received(
        self, cabs: list[tuple[float, Cab]], start_s: float, end_s: float
    ) -> list[tuple[float, Cab]]:
        if not self.receiver_powered:
            return [(at_s, Cab(button=cab.button)) for at_s, cab in cabs]
        return self._with_gaps(cabs, start_s, end_s) if self.gaps_hz else cabs

    def _test_pulses(self, start_s: float, points: list[tuple[float, float]]) -> bytes:
        edges_s = start_s + _TEST_PULSES_S
        for from_s, until_s in points:
            edges_s = edges_s[(edges_s < from_s) | (edges_s >= until_s)]
        return (edges_s * 1e6 + self._origin_us).astype("<i8").tobytes()

    def _batch(self, edges_s: Floats) -> bytes:
        times_us = edges_s * 1e6 + self._random.normal(
            self._origin_us, self.jitter_us, len(edges_s)
        )
        return times_us.astype("<i8").tobytes()

    def _hold_levels(
        self,
        board: EmulatedBoard,
        sensors: SensorState,
        carrier: list[tuple[float, bool]],
        cabs: list[tuple[float, Cab]],
        end_s: float,
    ) -> None:
        pins = board.spec.atc_pins
        levels = [(at_s, pins.carrier, on and not sensors.receiver_broken) for at_s, on in carrier]
        levels += [(at_s, pins.button, cab.button or sensors.button_stuck) for at_s, cab in cabs]
        for from_s, until_s in p_points(cabs, end_s):
            levels += [(from_s, pins.p_point, True), (until_s, pins.p_point, False)]
        for at_s, pin, level in levels:
            board.driver.drive(self._origin_us + round(at_s * 1e6), pin, level)

    def _with_gaps(
        self, cabs: list[tuple[float, Cab]], start_s: float, end_s: float
    ) -> list[tuple[float, Cab]]:
        """The cabs with random gaps, a second or more apart. Closer ones would be a lost signal."""
        due = self._random.random() < self.gaps_hz * (end_s - start_s)
        if due and start_s > self._gap_ends_s + 1:
            self._gap_ends_s = start_s + 0.3
        gap_ends_s = self._gap_ends_s
        before = [(at_s, cab) for at_s, cab in cabs if at_s < gap_ends_s]
        resumed = [(gap_ends_s, before[-1][1])] if before and gap_ends_s < end_s else []
        silent = [(at_s, cab._replace(modulation_hz=None)) for at_s, cab in before]
        return silent + resumed + cabs[len(before) :]
