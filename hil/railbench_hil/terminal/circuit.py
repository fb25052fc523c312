"""The terminal circuit of docs/hardware.md, between one or two boards and their equipment.

Its faults go by the names that `railbench wiring` gives the nets and switches. Each side has its
own, and those of the wires to the equipment are the equipment's.
"""

from functools import partial

from railbench_hil.emulated.boards.analog import SUPPLY_MV
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.parts.equipment import NOMINAL_MV, Equipment, LoadEnds, set_channel_faults
from railbench_hil.parts.memory import LatchingRelays
from railbench_hil.terminal.side_circuit import SideCircuit
from railbench_protocol.messages import CHANNELS

# The sense lines' filters. The bench gives the lines between the two sides the same delay.
SETTLE_US = 5000

_RESET_HOLD_OFF_US = 3_300_000
# Below this a lamp is dark and a relay drops.
_LEAST_SUPPLY_MV = 6000
_DIODE_MV = 750
_RESTING_SHARE = 0.29


class TerminalCircuit:
    def __init__(
        self, boards: list[EmulatedBoard], equipment: Equipment, starter: bool, memory: bool = False
    ) -> None:
        self.equipment = equipment
        self.faults = equipment.faults
        self.sides = [SideCircuit(board, starter, self.update) for board in boards]
        self.side_link_cut = False
        self.supply_mv = NOMINAL_MV
        # Where a line that is stuck between the rails stands.
        self.stuck_mv = 1300
        self.memory = LatchingRelays(self.faults, self._feed_boards) if memory else None
        # The outputs that have a voltage, and the returns that are at ground.
        self.fed = self._closed = 0
        self._starter = starter
        self._island = equipment.island
        self._pairs = [
            (one, other) for one in self.sides for other in self.sides if one is not other
        ]
        for side, partner in self._pairs:
            side.board.uart(side.pins.link_uart).listeners.append(
                partial(self._relay, side, partner)
            )
        for side in self.sides if self.memory else ():
            side.follow_writes(self.write_memory)
        equipment.senses_changed = self._feed_boards
        equipment.update()

    def update(self) -> None:
        """Follow a change of a pin, a gate or a fault."""
        for side, partner in self._pairs:
            self._gate_reset(side, partner)
        first, last = self.sides[0], self.sides[-1]
        # Diodes join the two sides' drivers, and their returns are in parallel.
        fed, closed, whole = first.feeding | last.feeding, first.returning | last.returning, -1
        if self.faults:
            fed = fed & ~self._wires("OUT", "low") | self._wires("OUT", "high")
            closed &= ~self._wires("SHUNT", "open", "high")
            closed = closed & ~self._wires("RETURN", "high") | self._wires("RETURN", "low")
            whole = ~self._wires("OUT", "open") & ~self._wires("RETURN", "open")
        self.fed, self._closed = fed * (self.supply_mv >= _LEAST_SUPPLY_MV), closed
        self.equipment.power(self.fed & (whole if self._starter else closed & whole))

    def false_feed(self, channels: int) -> None:
        """Put the supply on these outputs, and on no others."""
        set_channel_faults(self.faults, "OUT", "high", channels)
        self.update()

    def write_memory(self, address: int) -> None:
        if self.memory and self.supply_mv >= _LEAST_SUPPLY_MV:
            self.memory.pulse(address)

    def _wires(self, name: str, *modes: str) -> int:
        return sum((self.faults.get(f"{name}{n}") in modes) << n for n in range(CHANNELS))

    def _feed_boards(self) -> None:
        at_us, levels_mv = self._island.now_us + SETTLE_US, self._shared_levels_mv()
        stiff_lines = self._wires("LINE", "between") if self.faults else 0
        for side in self.sides:
            side.feed(at_us, levels_mv, stiff_lines, self.fed)
        for side, partner in self._pairs:
            wire = partner.faults.get("OPEN_OUT")
            alive = wire == "high" or (partner.enabled and not wire)
            alive = alive and side.faults.get("PARTNER_ALIVE") != "open"
            side.board.driver.drive(at_us, side.pins.partner_alive, alive)

    def _shared_levels_mv(self) -> dict[str, int]:
        """What reaches the multiplexers from outside either side."""
        memory_mv = self._line_mv("MEMORY", self.memory.level_mv()) if self.memory else 0
        levels_mv = {"SUPPLY_TAP": self.supply_mv // 6, "MEMORY_TAP": memory_mv}
        for n in range(CHANNELS):
            level_mv = self.equipment.sense_mv(n)
            for side in self.sides:
                level_mv = round(level_mv * side.load_on(n))
            if self.faults.get(f"SHUNT{n}") == "high" or self._burns_shunt(n):
                level_mv = NOMINAL_MV
            levels_mv[f"IN{n}"] = levels_mv[f"TAP{n}"] = self._line_mv(f"LINE{n}", level_mv)
            levels_mv[f"TOP{n}"], levels_mv[f"FOOT{n}"] = (mv // 6 for mv in self._ends_mv(n))
        return levels_mv

    def _burns_shunt(self, channel: int) -> bool:
        if self.faults.get(f"RETURN{channel}") != "high" or self.equipment.has_coils:
            return False
        return any(side.returning >> channel & 1 for side in self.sides)

    def _line_mv(self, wire: str, nominal_mv: int) -> int:
        """A sense line's voltage, which is proportional to the field supply's."""
        level_mv = min(nominal_mv * self.supply_mv // NOMINAL_MV, SUPPLY_MV)
        faulty_mv = {"open": 0, "low": 0, "high": SUPPLY_MV, "between": self.stuck_mv}
        return faulty_mv.get(self.faults.get(wire, ""), level_mv)

    def _ends_mv(self, channel: int) -> tuple[int, int]:
        """The voltages at a load's feed and at its return."""
        feed, back = self.faults.get(f"OUT{channel}"), self.faults.get(f"RETURN{channel}")
        supply_mv, resting_mv = self.supply_mv, round(_RESTING_SHARE * self.supply_mv)
        ends = self.equipment.own_ends(channel) or LoadEnds(
            fed=bool(self.fed >> channel & 1),
            closed=bool(self._closed >> channel & 1),
            joined=self.equipment.passes_current(channel) and "open" not in (feed, back),
        )
        shorted = any(side.faults.get(f"diode {channel}") == "shorted" for side in self.sides)
        feed_mv = (supply_mv - _DIODE_MV * (feed != "high" and not shorted)) * ends.fed
        both_ways = ends.joined and self.equipment.has_coils
        if ends.closed or (both_ways and feed == "low"):
            earthed = "low" in (feed, back)
            return feed_mv, 0 if earthed else self.equipment.closed_mv
        if ends.fed:
            return feed_mv, feed_mv if ends.joined else resting_mv
        back_mv = supply_mv if back == "high" else resting_mv
        return back_mv * both_ways, back_mv

    def _gate_reset(self, side: SideCircuit, partner: SideCircuit) -> None:
        """Pulse the partner's reset once, if this side asks and only its own enable runs."""
        now_us, faults = self._island.now_us, side.faults
        held = faults.get("reset switch") == "shorted" or faults.get("RESET_OUT") == "low"
        partner.board.driver.hold_in_reset(held)
        cut = faults.keys() & {"reset switch", "RESET_OUT"} or faults.get("PARTNER_RESET") == "open"
        resetting = side.asks_reset and side.enabled and not partner.enabled and not cut
        if partner.enabled:
            side.may_reset_from_us = now_us
        elif resetting and not side.resetting and now_us >= side.may_reset_from_us:
            side.may_reset_from_us = now_us + _RESET_HOLD_OFF_US
            partner.board.driver.reset_at(now_us + SETTLE_US, "pin")
        side.resetting = resetting

    def _relay(self, side: SideCircuit, partner: SideCircuit, at_us: int, data: bytes) -> None:
        line = side.board.uart(side.pins.link_uart)
        broken = side.faults.keys() & {"LINK_TX", "TX_OUT"} or "LINK_RX" in partner.faults
        if not self.side_link_cut and not broken and line.tx_pin == side.pins.link_tx:
            far_end = partner.board.uart(partner.pins.link_uart)
            far_end.write_at(at_us + SETTLE_US, data, line.baud, partner.pins.link_rx)
