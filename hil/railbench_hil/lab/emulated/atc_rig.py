"""An emulated rig, wired to the three boards as in a lab."""

from functools import partial

import numpy as np

from railbench_hil.atc.circuit import AtcCircuit
from railbench_hil.atc.sensors import Oscillator
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.runtime import turn
from railbench_hil.lab.scene_player import RIG_WIRES

_SPAN_US = 10_000


class AtcRigCircuit:
    """Carries the rig's PWM to the boards as batches of edges, unbroken at a new frequency."""

    def __init__(self, boards: list[EmulatedBoard], rig: EmulatedBoard) -> None:
        self._rig, self._island = rig, rig.driver.island
        self._pins = pins = rig.spec.atc_rig_pins
        self._circuit = AtcCircuit(boards, self._show_wires)
        inputs = boards[0].spec.atc_pins
        # By the rig's GPIO, the boards and the pin that it goes to.
        self._pulsed = {
            pins.excitation: (boards, inputs.excitation),
            pins.modulation: (boards, inputs.modulation),
            pins.p_point: (boards, inputs.p_point),
        }
        for board, generator, power in zip(boards, pins.generators, pins.power, strict=True):
            self._pulsed[generator] = ([board], inputs.generator)
            rig.driver.watch(power, partial(self._switch, board))
            board.power_off()
        for name in ("carrier", "button"):
            rig.driver.watchers[getattr(pins, name)] = partial(
                self._carry, boards, getattr(inputs, name)
            )
        rig.driver.urgent_pins |= sum(1 << gpio for gpio in rig.driver.watchers)
        self._oscillators = {gpio: Oscillator(np.random.default_rng(gpio)) for gpio in self._pulsed}
        self._pulse()

    def _switch(self, board: EmulatedBoard, level: int) -> None:
        board.power_on() if level else board.power_off()
        self._circuit.update()

    def _carry(self, boards: list[EmulatedBoard], gpio: int, at_us: int, level: int) -> None:
        for board in boards:
            board.driver.drive(at_us + self._island.latency_us, gpio, level)

    def _show_wires(self, live: set[str]) -> None:
        for gpio, name in zip(self._pins.wires, RIG_WIRES, strict=True):
            self._rig.pin(gpio).drive(int(name in live))

    def _pulse(self) -> None:
        start_us = self._island.now_us + self._island.latency_us
        for gpio, (boards, pin) in self._pulsed.items():
            pwm = self._rig.pin(gpio).pwm
            hz = pwm.freq_hz if pwm and pwm.duty else 0
            edges_s = self._oscillators[gpio].steady(
                start_us / 1e6, (start_us + _SPAN_US) / 1e6, hz
            )
            for board in boards if len(edges_s) else ():
                board.driver.send(
                    start_us, turn.PULSES, pin, (edges_s * 1e6).astype("<i8").tobytes()
                )
        self._island.call_at(self._island.now_us + _SPAN_US, self._pulse)
