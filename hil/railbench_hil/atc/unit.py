"""Three emulated boards in the circuit of docs/atc.md: gates, relays, sync lines and links."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

from railbench.atc.indicator import STALE_MS, Indication, of_unit
from railbench.atc.settings import CHANNELS, channel_record, wheel_record
from railbench.boards import BoardSpec
from railbench.provision.sources import Files
from railbench_hil.atc.contacts import Relay, Wires, evaluate, relays_of
from railbench_hil.atc.feed import Feed
from railbench_hil.atc.scene import Scene, Steady
from railbench_hil.boards.board import Board
from railbench_hil.plant.gate import EnableGate
from railbench_hil.scheduler import Scheduler
from railbench_hil.virtual.runtime import turn
from railbench_hil.workshop import Workshop
from railbench_protocol import FrameError, Unstuffer, decode
from railbench_protocol.atc import AtcState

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
        for name, gpio in self.relay_pins.items():
            self.watch(gpio, partial(self._set_relay, name))

    @property
    def energised(self) -> set[Relay]:
        fed = self._gate.open and self.board.driver.powered
        return {(self.number, name) for name in (self._high if fed else set()) | self.welded}

    def watch(self, gpio: int, take: Callable[[int], None]) -> None:
        driver = self.board.driver
        driver.watchers[gpio] = lambda at_us, level: driver.island.call_at(at_us, take, level)
        driver.urgent_pins |= 1 << gpio

    def _set_relay(self, name: str, level: int) -> None:
        self._high.add(name) if level else self._high.discard(name)
        self._changed()


class AtcUnit:
    """`bench.atc` makes one. Times are in seconds from its power-up."""

    def __init__(self, boards: list[Board], scene: Scene, wheel_mm: int, seed: int) -> None:
        self._island = boards[0].driver.island
        self._origin_us = self._island.now_us
        self.scene = scene
        self.channels: Mapping[int, Channel] = {
            number: Channel(number, board, self.update)
            for number, board in zip(CHANNELS, boards, strict=True)
        }
        self.feed = Feed(boards, scene, wheel_mm, seed)
        # Each change of the wires that lasted, with its time.
        self.history: list[tuple[float, Wires]] = [(0.0, evaluate(set()))]
        self._sync = dict.fromkeys((1, 2), 0)
        for number, channel in self.channels.items():
            channel.board.uart(channel.pins.links[0][0]).listeners.append(
                partial(self._relay_frame, channel)
            )
            if number in self._sync:
                channel.watch(channel.pins.sync[number - 1], partial(self._set_sync, number))

    @property
    def now_s(self) -> float:
        return (self._island.now_us - self._origin_us) / 1e6

    @property
    def wires(self) -> Wires:
        return self.history[-1][1]

    @property
    def brake(self) -> str:
        return self.wires.brake

    def states(self) -> dict[int, AtcState]:
        """What each channel that has not fallen silent last said on its link."""
        states = {}
        for number, channel in self.channels.items():
            if channel.said and self._island.now_us - channel.said[0] < 1000 * STALE_MS:
                for frame in Unstuffer().feed(channel.said[1]):
                    with suppress(FrameError):
                        if isinstance(state := decode(frame).message, AtcState):
                            states[number] = state
        return states

    def indicator(self) -> Indication:
        return of_unit(self.states().values())

    def fail(self, fault: str, channel: int | None = None) -> None:
        """Inject one of `faults.FAULTS`, now and for good."""
        from railbench_hil.atc.faults import inject

        inject(self, fault, channel)

    def call_at(self, time_s: float, action: Callable[[], object]) -> None:
        """For looking at the plant, which is cheaper so than by stopping the bench there."""
        self._island.call_at(self._origin_us + round(time_s * 1e6), action)

    def update(self) -> None:
        """Evaluate the contacts, and carry the sync lines, after a change to either."""
        wires = evaluate(set().union(*(each.energised for each in self.channels.values())))
        # Pins change one after another, which no relay could follow.
        if len(self.history) > 1 and self.now_s - self.history[-1][0] < 0.0005:
            del self.history[-1]
        if wires != self.wires:
            self.history.append((self.now_s, wires))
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


def build_unit(
    workshop: Workshop,
    scheduler: Scheduler,
    spec: BoardSpec,
    program: Files,
    scene: Scene | None,
    wheel_mm: int,
    settings_mm: Mapping[int, int],
    seed: int,
) -> AtcUnit:
    records = [
        channel_record(spec, each) | wheel_record(settings_mm.get(each, wheel_mm))
        for each in CHANNELS
    ]
    island = scheduler.add_island(LATENCY_US)
    name = f"atc-{len(scheduler.islands)}"
    boards = [
        workshop.wired_board(f"{name}.{channel}", spec, program | own, island)
        for channel, own in zip(CHANNELS, records, strict=True)
    ]
    return AtcUnit(boards, scene or Steady(), wheel_mm, seed)
