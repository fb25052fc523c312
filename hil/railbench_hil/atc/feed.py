"""Turns a scene into pulses and levels at three boards' pins, through whatever has failed."""

import numpy as np

from railbench.atc.settings import CHANNELS
from railbench_hil.atc.scene import Cab, Floats, Scene
from railbench_hil.atc.sensors import EXCITATION_HZ, Oscillator, Receiver, tooth_hz_per_kmh
from railbench_hil.boards.board import Board
from railbench_hil.virtual.runtime import turn

JITTER_US = 10

_SPAN_US = 200_000
# Fine enough that 5 km/h/s puts no edge out by more than 2 us.
_GRID_S = np.linspace(0, _SPAN_US / 1e6, 51)
_MIDDLES_S = (_GRID_S[:-1] + _GRID_S[1:]) / 2


class Sensors:
    """What one channel's wires bring it. Faults change these."""

    def __init__(self) -> None:
        self.gain = 1.0
        self.stuck_kmh: float | None = None
        self.generator_broken = False
        self.excitation_lost = False
        self.receiver_broken = False
        self.button_stuck = False

    def generator_hz(self, speeds_kmh: Floats, hz_per_kmh: float, excitation_hz: float) -> Floats:
        if self.stuck_kmh is not None:
            speeds_kmh = np.full_like(speeds_kmh, self.stuck_kmh)
        # With no excitation, the magnetised gear still makes noise at the rate of its teeth.
        return speeds_kmh * (self.gain * hz_per_kmh) + (
            0 if self.excitation_lost else excitation_hz
        )


class Feed:
    def __init__(self, boards: list[Board], scene: Scene, wheel_mm: float, seed: int) -> None:
        self._random = np.random.default_rng(seed % 2**64)
        self.sensors = {each: Sensors() for each in CHANNELS}
        self._generators = [Oscillator(self._random) for _ in CHANNELS]
        self.excitation_hz = EXCITATION_HZ
        self.jitter_us = float(JITTER_US)
        # False edges on the modulation, and gaps of 0.3 s in the signal, each second.
        self.noise_hz = 0.0
        self.gaps_hz = 0.0
        # Each gap so far: (from_s, until_s).
        self.gaps: list[tuple[float, float]] = []
        self._boards = boards
        self._scene = scene
        self._hz_per_kmh = tooth_hz_per_kmh(wheel_mm)
        self._excitation = Oscillator(self._random)
        self._receiver = Receiver(self._random)
        self._island = boards[0].driver.island
        self._origin_us = self._island.now_us
        self._held: list[object] = [None] * len(boards)
        self._island.call_at(self._origin_us, self._feed, 0)

    def _feed(self, start_us: int) -> None:
        """Ahead of the boards, which may run as far past the plant as the island's latency."""
        start_s, end_s = start_us / 1e6, (start_us + _SPAN_US) / 1e6
        stretch = self._scene.stretch(start_s, end_s)
        cabs = self._with_gaps(stretch.cabs, start_s, end_s) if self.gaps_hz else stretch.cabs
        modulation_s, carrier = self._receiver.receive(cabs, end_s)
        if self.noise_hz:
            count = self._random.poisson(self.noise_hz * (end_s - start_s))
            modulation_s = np.sort([*modulation_s, *self._random.uniform(start_s, end_s, count)])
        modulation = self._batch(modulation_s)
        excitation = self._batch(self._excitation.steady(start_s, end_s, self.excitation_hz))
        speeds_kmh = np.interp(start_s + _MIDDLES_S, stretch.times_s, stretch.speeds_kmh)
        grid_s, at_us = start_s + _GRID_S, self._origin_us + start_us
        for index, (board, sensors) in enumerate(
            zip(self._boards, self.sensors.values(), strict=True)
        ):
            pins, send = board.spec.atc_pins, board.driver.send
            hz = sensors.generator_hz(speeds_kmh, self._hz_per_kmh, self.excitation_hz)
            generator_s = self._generators[index].swept(grid_s, hz)
            if not sensors.generator_broken:
                send(at_us, turn.PULSES, pins.generator, self._batch(generator_s))
            if not sensors.excitation_lost:
                send(at_us, turn.PULSES, pins.excitation, excitation)
            if not sensors.receiver_broken:
                send(at_us, turn.PULSES, pins.modulation, modulation)
            held = (
                [level for _, level in carrier],
                [cab for _, cab in cabs],
                sensors.receiver_broken,
                sensors.button_stuck,
            )
            if held != self._held[index] or len(cabs) > 1 or len(carrier) > 1:
                self._held[index] = held
                self._hold_levels(board, sensors, carrier, cabs)
        next_us = start_us + _SPAN_US
        self._island.call_at(at_us + _SPAN_US - self._island.latency_us, self._feed, next_us)

    def _batch(self, edges_s: Floats) -> bytes:
        times_us = edges_s * 1e6 + self._random.normal(
            self._origin_us, self.jitter_us, len(edges_s)
        )
        return times_us.astype("<i8").tobytes()

    def _hold_levels(
        self,
        board: Board,
        sensors: Sensors,
        carrier: list[tuple[float, bool]],
        cabs: list[tuple[float, Cab]],
    ) -> None:
        pins = board.spec.atc_pins
        levels = [(at_s, pins.carrier, on and not sensors.receiver_broken) for at_s, on in carrier]
        for at_s, cab in cabs:
            levels.append((at_s, pins.p_point, cab.p_point))
            levels.append((at_s, pins.button, cab.button or sensors.button_stuck))
        for at_s, pin, level in levels:
            board.driver.hold(self._origin_us + round(at_s * 1e6), turn.DRIVE, pin, bytes([level]))

    def _with_gaps(
        self, cabs: list[tuple[float, Cab]], start_s: float, end_s: float
    ) -> list[tuple[float, Cab]]:
        """Gaps keep a second apart. Closer ones would be a lost signal."""
        due = self._random.random() < self.gaps_hz * (end_s - start_s)
        gap_ends_s = self.gaps[-1][1] if self.gaps else -1.0
        if due and start_s > gap_ends_s + 1:
            gap_ends_s = start_s + 0.3
            self.gaps.append((start_s, gap_ends_s))
        before = [(at_s, cab) for at_s, cab in cabs if at_s < gap_ends_s]
        resumed = [(gap_ends_s, before[-1][1])] if before and gap_ends_s < end_s else []
        silent = [(at_s, cab._replace(modulation_hz=None)) for at_s, cab in before]
        return silent + resumed + cabs[len(before) :]
