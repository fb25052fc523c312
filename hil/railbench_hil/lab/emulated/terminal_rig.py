"""The rig's circuit of docs/lab.md, between emulated rigs and the terminal that they test."""

import struct
from functools import partial

from railbench_hil.core.scheduler import Island
from railbench_hil.emulated.boards.analog import SUPPLY_MV
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.emulated.runtime import turn
from railbench_hil.lab.loads import SENSED_MA
from railbench_hil.parts.lamps import MV_PER_MA, Lamps
from railbench_hil.terminal.circuit import TerminalCircuit
from railbench_hil.terminal.side_circuit import SideCircuit
from railbench_protocol.messages import CHANNELS

_ERASE = 3


class _Loads(Lamps):
    """Current sinks in the lamps' place or, while imitating, from the rig's feeds to the shunts."""

    def __init__(self, island: Island) -> None:
        super().__init__(island, tuple(map(str, range(CHANNELS))))
        self.draw_ma = [0] * CHANNELS
        self.fed = 0
        self.imitating = False

    def current_ma(self, channel: int) -> int:
        return self.draw_ma[channel] * (
            (self.fed if self.imitating else self.powered) >> channel & 1
        )


class RigCircuit:
    """Wires a rig to each board. The first rig also has the loads, which stand in for lamps."""

    def __init__(
        self, island: Island, boards: list[EmulatedBoard], rigs: list[EmulatedBoard], starter: bool
    ) -> None:
        self._rig, self._pins = rigs[0], rigs[0].spec.rig_pins
        self._loads = _Loads(island)
        self._terminal = TerminalCircuit(boards, self._loads, starter, memory=not starter)
        self._sides = list(zip(self._terminal.sides, rigs, strict=True))
        self._feed_boards, self._loads.senses_changed = self._loads.senses_changed, self._follow
        for side, rig in self._sides:
            self._wire_side(side, rig)
        for channel, gpio in enumerate(self._pins.feed):
            self._rig.driver.watch(gpio, partial(self._feed, 1 << channel))
        self._rig.driver.watch(self._pins.sense_outputs, self._select)
        self._rig.driver.watch(self._pins.cut_side_link, self._cut)
        self._rig.driver.outputs[turn.PWM] = lambda at_us, *pwm: island.call_at(
            at_us, self._set_load, *pwm
        )

    def _wire_side(self, side: SideCircuit, rig: EmulatedBoard) -> None:
        pins, board = rig.spec.rig_pins, side.board
        rig.driver.watch(pins.power, partial(self._switch, board))
        rig.driver.watch(pins.reset, lambda level: None if level else board.reset())
        lines = pins.probes_on(side.pins).items()
        probes = {probe: _Probe(board, gpio, rig, probe) for gpio, probe in lines}

        def turn_round(at_us: int, gpio: int, is_output: bytes) -> None:
            if gpio in probes:
                rig.driver.island.call_at(at_us, probes[gpio].set_rig_drives, is_output[0])

        rig.driver.outputs[turn.DIRECTION] = turn_round
        self._switch(board, 0)

    def _switch(self, board: EmulatedBoard, level: int) -> None:
        board.power_on() if level else board.power_off()
        self._terminal.update()

    def _set_load(self, gpio: int, setting: bytes) -> None:
        if gpio in self._pins.load:
            level_mv = struct.unpack("<IH", setting)[1] * SUPPLY_MV / 0xFFFF
            self._loads.draw_ma[self._pins.load.index(gpio)] = round(level_mv / MV_PER_MA)
            self._loads.update()

    def _feed(self, bit: int, level: int) -> None:
        self._loads.fed = self._loads.fed & ~bit | bit * level
        self._route_feeds()

    def _select(self, level: int) -> None:
        self._loads.imitating = bool(level)
        if level:
            self._terminal.write_memory(_ERASE)
        self._route_feeds()

    def _route_feeds(self) -> None:
        self._terminal.false_feed(0 if self._loads.imitating else self._loads.fed)

    def _cut(self, level: int) -> None:
        self._terminal.side_link_cut = bool(level)

    def _follow(self) -> None:
        self._feed_boards()
        del self._loads.lit.changes[:-1]
        for channel, gpio in enumerate(self._pins.sense):
            carries = self._loads.current_ma(channel) >= SENSED_MA
            has_power = self._loads.powered >> channel & 1
            self._rig.pin(gpio).drive(has_power if self._loads.imitating else int(carries))
        for side, rig in self._sides:
            for channel, gpio in enumerate(rig.spec.rig_pins.driver):
                rig.pin(gpio).drive(side.powered >> channel & 1)


class _Probe:
    """A line that a board drives through a resistor, and a rig directly, so the rig wins."""

    def __init__(self, board: EmulatedBoard, gpio: int, rig: EmulatedBoard, rig_gpio: int) -> None:
        self._pin, self._rig_pin = board.pin(gpio), rig.pin(rig_gpio)
        self._island = board.driver.island
        self._tell_circuit = board.driver.watchers.get(gpio, lambda *_: None)
        self._board_level = self._rig_level = self._rig_drives = self._level = 0
        board.driver.watch(gpio, self._set_board_level, urgent=False)
        rig.driver.watch(rig_gpio, self._set_rig_level, urgent=False)

    def set_rig_drives(self, drives: int) -> None:
        self._rig_drives = drives
        self._follow()

    def _set_board_level(self, level: int) -> None:
        self._board_level = level
        self._rig_pin.drive(level)
        self._follow()

    def _set_rig_level(self, level: int) -> None:
        self._rig_level = level
        self._follow()

    def _follow(self) -> None:
        self._pin.drive(self._rig_level) if self._rig_drives else self._pin.release()
        level = self._rig_level if self._rig_drives else self._board_level
        if level != self._level:
            self._level = level
            self._tell_circuit(self._island.now_us, level)
