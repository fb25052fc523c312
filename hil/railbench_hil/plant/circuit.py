"""The terminal circuit of docs/hardware.md, between one or two boards and their equipment."""

from collections.abc import Callable
from functools import partial

from railbench_hil.boards.analog import analog_input
from railbench_hil.boards.board import Board
from railbench_hil.plant.equipment import Equipment
from railbench_hil.plant.gate import EnableGate
from railbench_hil.virtual.runtime import turn
from railbench_protocol.messages import CHANNELS

# The sense lines' filters. The bench gives the lines between the two sides the same delay.
SETTLE_US = 5000

_DRIVER_ON_MV = 2000
_RESET_HOLD_OFF_US = 3_300_000


class SideCircuit:
    """One board's drivers, gate and multiplexer. The starter wiring has only the pins."""

    def __init__(self, board: Board, starter: bool, changed: Callable[[], None]) -> None:
        self.board = board
        self.pins = board.spec.terminal
        # Drivers that conduct whatever their pin says.
        self.shorted = 0
        self.asks_reset = False
        self.resetting = False
        self.may_reset_from_us = 0
        self.gate = None if starter else EnableGate(board.driver, self.pins.enable, changed)
        self._changed = changed
        self._high = 0
        self._fed_mv: dict[int, list[int]] = {}
        for channel, pin in enumerate(self.pins.drive):
            self._watch(pin, partial(self._set_drive, 1 << channel))
        self._watch(self.pins.partner_reset, self._set_reset)

    @property
    def enabled(self) -> bool:
        return self.board.driver.powered and (self.gate is None or self.gate.open)

    @property
    def powered(self) -> int:
        """The channels that this side gives power to."""
        return self._high | self.shorted if self.enabled else 0

    def feed(self, at_us: int, senses_mv: list[int]) -> None:
        if self.gate is not None:
            readback_mv = [_DRIVER_ON_MV * (self.powered >> each & 1) for each in range(CHANNELS)]
            self._feed_multiplexer(at_us, self.pins.readback, readback_mv)
            self._feed_multiplexer(at_us, self.pins.sense, senses_mv)

    def _feed_multiplexer(self, at_us: int, pin: int, levels_mv: list[int]) -> None:
        if self._fed_mv.get(pin) != levels_mv:
            self._fed_mv[pin] = levels_mv
            low, high = (1 << each for each in self.pins.select)
            by_selection = dict(zip((0, low, high, low | high), levels_mv, strict=True))
            payload = analog_input(self.board.spec.port, by_selection, low | high)
            self.board.pin(pin).feed_analog(at_us, payload)

    def _watch(self, pin: int, take: Callable[[int], None]) -> None:
        driver = self.board.driver
        driver.watchers[pin] = lambda at_us, level: driver.island.call_at(at_us, take, level)
        driver.urgent_pins |= 1 << pin

    def _set_drive(self, bit: int, level: int) -> None:
        self._high = self._high | bit if level else self._high & ~bit
        self._changed()

    def _set_reset(self, level: int) -> None:
        self.asks_reset = bool(level)
        self._changed()


class TerminalCircuit:
    def __init__(self, boards: list[Board], equipment: Equipment, starter: bool) -> None:
        self.equipment = equipment
        self.sides = [SideCircuit(board, starter, self.update) for board in boards]
        self.side_link_cut = False
        self._island = equipment.island
        self._pairs = [
            (one, other) for one in self.sides for other in self.sides if one is not other
        ]
        for side, partner in self._pairs:
            side.board.uart(side.pins.link_uart).listeners.append(
                partial(self._relay, side, partner)
            )
        equipment.senses_changed = self._feed_boards
        equipment.update()

    def update(self) -> None:
        for side, partner in self._pairs:
            self._gate_reset(side, partner)
        # Diodes join the two sides' drivers.
        self.equipment.power(self.sides[0].powered | self.sides[-1].powered)

    def _feed_boards(self) -> None:
        at_us = self._island.now_us + SETTLE_US
        senses_mv = [self.equipment.sense_mv(channel) for channel in range(CHANNELS)]
        for side in self.sides:
            side.feed(at_us, senses_mv)
        for side, partner in self._pairs:
            alive = bytes([partner.enabled])
            side.board.driver.hold(at_us, turn.DRIVE, side.pins.partner_alive, alive)

    def _gate_reset(self, side: SideCircuit, partner: SideCircuit) -> None:
        """One short pulse, and only from a side whose enable runs to one whose enable does not."""
        resetting = side.asks_reset and side.enabled and not partner.enabled
        now_us = self._island.now_us
        if partner.enabled:
            side.may_reset_from_us = now_us
        elif resetting and not side.resetting and now_us >= side.may_reset_from_us:
            side.may_reset_from_us = now_us + _RESET_HOLD_OFF_US
            partner.board.driver.reset_at(now_us + SETTLE_US, "pin")
        side.resetting = resetting

    def _relay(self, side: SideCircuit, partner: SideCircuit, at_us: int, data: bytes) -> None:
        line = side.board.uart(side.pins.link_uart)
        if not self.side_link_cut and line.tx_pin == side.pins.link_tx:
            far_end = partner.board.uart(partner.pins.link_uart)
            far_end.write_at(at_us + SETTLE_US, data, line.baud, partner.pins.link_rx)
