"""Three emulated boards in the circuit of docs/atc.md: gates, relays, sync lines and links."""

from collections.abc import Callable
from functools import partial

from railbench.atc.settings import CHANNELS
from railbench.links.stream import Sieve
from railbench_hil.atc.contacts import Relay, live_wires, relays_of
from railbench_hil.boards.board import Board
from railbench_hil.plant.gate import EnableGate
from railbench_hil.virtual.runtime import turn
from railbench_protocol import Address, Frame, encode, inspect, stuff
from railbench_protocol.messages import Message

# Of the sync lines and the links: a whole pass, which is harder on the firmware than real wires.
LATENCY_US = 20_000
GATE_HOLD_US = 70_000


class Channel:
    """One board, with its gate and its relays."""

    def __init__(self, number: int, board: Board, changed: Callable[[], None]) -> None:
        self.number = number
        self.board: Board = board
        self.pins = pins = board.spec.atc_pins
        gpios = (pins.service, pins.emergency, *pins.against, *pins.bands)
        self.relay_pins = {
            name: gpio for name, gpio in zip(relays_of(number), gpios, strict=False) if name
        }
        # Relays whose contacts stay as if they were energised.
        self.welded: set[str] = set()
        self.sync_stuck: int | None = None
        self.link_broken = False
        # When it last spoke, and its frame as it was on the line.
        self.said: tuple[int, bytes] | None = None
        self._gate = EnableGate(board.driver, pins.enable, changed, GATE_HOLD_US)
        self._high: set[str] = set()
        self._changed = changed
        self._sieve = Sieve()
        for name, gpio in self.relay_pins.items():
            self.watch(gpio, partial(self._set_relay, name))

    @property
    def energised(self) -> set[Relay]:
        fed = self._gate.open and self.board.driver.powered
        return {(self.number, name) for name in (self._high if fed else set()) | self.welded}

    def send(self, message: Message) -> None:
        """On its console."""
        self.board.usb.write(stuff(encode(Frame(Address(0, 0), Address(0), message))))

    def received(self) -> list[Message]:
        """What it has sent on its console since the last call."""
        return [inspect(frame).message for frame in self._sieve.feed(self.board.usb.read())]

    def watch(self, gpio: int, take: Callable[[int], None]) -> None:
        driver = self.board.driver
        driver.watchers[gpio] = lambda at_us, level: driver.island.call_at(at_us, take, level)
        driver.urgent_pins |= 1 << gpio

    def _set_relay(self, name: str, level: int) -> None:
        self._high.add(name) if level else self._high.discard(name)
        self._changed()


class AtcCircuit:
    def __init__(self, boards: list[Board], on_wires: Callable[[set[str]], None]) -> None:
        """`on_wires` hears which of the train's wires are live, whenever that may have changed."""
        self._island = boards[0].driver.island
        self._on_wires = on_wires
        self._sync = dict.fromkeys((1, 2), 0)
        self.channels = {
            number: Channel(number, board, self.update)
            for number, board in zip(CHANNELS, boards, strict=True)
        }
        for number, channel in self.channels.items():
            line = channel.board.uart(channel.pins.links[0][0])
            line.listeners.append(partial(self._relay_frame, channel))
            if number in self._sync:
                channel.watch(channel.pins.sync[number - 1], partial(self._set_sync, number))

    def update(self) -> None:
        """Evaluate the contacts, and carry the sync lines, after a change to either."""
        energised = set().union(*(each.energised for each in self.channels.values()))
        self._on_wires(live_wires(energised))
        for sender, level in self._sync.items():
            stuck = self.channels[sender].sync_stuck
            for other in self.channels.values():
                if other.number != sender:
                    other.board.driver.hold(
                        self._island.now_us + LATENCY_US,
                        turn.DRIVE,
                        other.pins.sync[sender - 1],
                        bytes([level if stuck is None else stuck]),
                    )

    def _set_sync(self, sender: int, level: int) -> None:
        self._sync[sender] = level
        self.update()

    def _relay_frame(self, sender: Channel, at_us: int, data: bytes) -> None:
        if sender.link_broken:
            return
        self._island.call_at(at_us, setattr, sender, "said", (at_us, data))
        baud = sender.board.uart(sender.pins.links[0][0]).baud
        for other in self.channels.values():
            if other is not sender:
                # Each listens to the lower of the other two on its first UART.
                uart, _, rx = other.pins.links[sender.number > 6 - sender.number - other.number]
                other.board.uart(uart).write_at(at_us + LATENCY_US, data, baud, rx)
