"""Three channels in the circuit of docs/atc.md: the contact network, sync lines and links."""

from collections.abc import Callable
from functools import partial

from railbench.atc.settings import CHANNELS
from railbench_hil.atc.channel import Channel
from railbench_hil.atc.contacts import BrakeLoop, live_wires
from railbench_hil.emulated.boards.board import EmulatedBoard

# Of the sync lines and the links: a whole pass, which is harder on the firmware than real wires.
LATENCY_US = 20_000


class AtcCircuit:
    def __init__(self, boards: list[EmulatedBoard], on_wires: Callable[[set[str]], None]) -> None:
        """`on_wires` hears which of the train's wires are live, whenever that may have changed."""
        self.loop = BrakeLoop()
        self._island = boards[0].driver.island
        self._on_wires = on_wires
        self._sync = dict.fromkeys((1, 2), 0)
        self.channels = {
            number: Channel(number, board, partial(self._update_relays, number))
            for number, board in zip(CHANNELS, boards, strict=True)
        }
        for number, channel in self.channels.items():
            line = channel.board.uart(channel.pins.links[0][0])
            line.listeners.append(partial(self._relay_frame, channel))
            if number in self._sync:
                pin = channel.pins.sync[number - 1]
                channel.board.driver.watch(pin, partial(self._set_sync, number))

    def update(self) -> None:
        """Evaluate all of it again, after a fault or a change of power."""
        self._update_relays(*CHANNELS)
        self._carry_sync()

    def passes_test_pulses(self, number: int) -> bool:
        """Whether a channel's proof holds. Channel 3's includes the loop's insulation monitor."""
        return self.channels[number].proved and not (number == 3 and self.loop.alarmed)

    def _update_relays(self, *numbers: int) -> None:
        for number in numbers:
            self.channels[number].settle()
        energised = set().union(*(each.energised for each in self.channels.values()))
        self._on_wires(self.loop.carry(live_wires(energised)))

    def _set_sync(self, sender: int, level: int) -> None:
        self._sync[sender] = level
        self._carry_sync()

    def _carry_sync(self) -> None:
        at_us = self._island.now_us + LATENCY_US
        for sender, level in self._sync.items():
            stuck = self.channels[sender].sync_stuck
            for other in self.channels.values():
                if other.number != sender:
                    heard = sender not in other.sync_deaf_to and (level if stuck is None else stuck)
                    other.board.driver.drive(at_us, other.pins.sync[sender - 1], heard)

    def _relay_frame(self, sender: Channel, at_us: int, data: bytes) -> None:
        if sender.link_broken:
            return
        self._island.call_at(at_us, setattr, sender, "said", (at_us, data))
        baud = sender.board.uart(sender.pins.links[0][0]).baud
        for other in self.channels.values():
            if other is not sender and sender.number not in other.deaf_to:
                # Each listens to the lower of the other two on its first UART.
                uart, _, rx = other.pins.links[sender.number > 6 - sender.number - other.number]
                other.board.uart(uart).write_at(at_us + LATENCY_US, data, baud, rx)
