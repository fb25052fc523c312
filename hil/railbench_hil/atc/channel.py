"""One emulated board in its circuit: the gate, the relays, their proof, and the latch memory."""

from collections.abc import Callable
from functools import partial

from railbench.links.stream import FrameSplitter
from railbench_hil.atc.contacts import BANDS, Relay, relays_of
from railbench_hil.emulated.boards.board import EmulatedBoard
from railbench_hil.parts.gate import EnableGate
from railbench_protocol import Address, Frame, encode, inspect, stuff
from railbench_protocol.messages import Message

GATE_HOLD_US = 70_000

# The filter on the memory's strobe, which pins that fall together do not pass.
_STROBE_US = 2
# Test pulses are sent ahead in batches, so a mismatch that may be a gate opening stops none.
_MISMATCH_US = 50_000


class Channel:
    """One channel. Most public attributes are faults: call `AtcCircuit.update` after a change."""

    def __init__(self, number: int, board: EmulatedBoard, changed: Callable[[], None]) -> None:
        self.number = number
        self.board: EmulatedBoard = board
        self.pins = pins = board.spec.atc_pins
        self.output_pins = gpios = (pins.service, pins.emergency, *pins.against, *pins.bands)
        self.relay_pins = dict(zip(relays_of(number), gpios, strict=False))
        # Relays that stay up, that stay down, and whose driver is always on.
        self.welded: set[str] = set()
        self.dropped: set[str] = set()
        self.forced: set[str] = set()
        # GPIOs that have come off their nets, which their pull-downs then hold low.
        self.open_pins: set[int] = set()
        self.gate_stuck: bool | None = None
        self.relay_supply = True
        # Whether the comparators pass the test pulses, whatever the relays do.
        self.proof_stuck: bool | None = None
        self.cells = [0, 0]
        # By their places, the memory's flip-flops that are stuck at a level.
        self.cells_stuck: dict[int, int] = {}
        self.sync_stuck: int | None = None
        self.link_broken = False
        # The channels whose frames, and whose sync, do not reach it.
        self.deaf_to: set[int] = set()
        self.sync_deaf_to: set[int] = set()
        # When it last spoke, and its frame as it was on the line.
        self.said: tuple[int, bytes] | None = None
        self.energised: set[Relay] = set()
        self._island = board.driver.island
        self._gate = EnableGate(board.driver, pins.enable, changed, GATE_HOLD_US)
        self._high: set[int] = set()
        self._strobing = False
        self._mismatch_from_us: int | None = None
        self._changed = changed
        self._splitter = FrameSplitter()
        for gpio in gpios:
            board.driver.watch(gpio, partial(self._set_pin, gpio))

    @property
    def proved(self) -> bool:
        """Whether the comparators find each relay as its net is, and so pass the test pulses."""
        if self.proof_stuck is not None:
            return self.proof_stuck
        since_us = self._mismatch_from_us
        return since_us is None or self._island.now_us - since_us < _MISMATCH_US

    def send(self, message: Message) -> None:
        """Send a message to its console."""
        self.board.usb.write(stuff(encode(Frame(Address(0, 0), Address(0), message))))

    def received(self) -> list[Message]:
        """What it has sent on its console since the last call."""
        return [inspect(frame).message for frame in self._splitter.feed(self.board.usb.read())]

    def settle(self) -> None:
        """Work out the relays and the memory from the pins, the gate and the faults."""
        high = self._high - self.open_pins
        driven = {name for name, gpio in self.relay_pins.items() if gpio in high}
        gate = self._gate.open and self.board.powered and self.pins.enable not in self.open_pins
        fed = self.relay_supply and (gate if self.gate_stuck is None else self.gate_stuck)
        up = ((driven | self.forced if fed else set()) - self.dropped) | self.welded
        self.energised = {(self.number, name) for name in up}
        if up == driven or not self.board.driver.running:
            self._mismatch_from_us = None
        elif self._mismatch_from_us is None:
            self._mismatch_from_us = self._island.now_us
        lower, upper = self.pins.bands[BANDS.index("band 160") :]
        was_strobing, self._strobing = self._strobing, upper in high and lower not in high
        if self._strobing and not was_strobing:
            self._island.call_at(self._island.now_us + _STROBE_US, self._store)
        if self.cells_stuck or self.open_pins:
            self._show_cells()

    def _set_pin(self, gpio: int, level: int) -> None:
        self._high.add(gpio) if level else self._high.discard(gpio)
        self._changed()

    def _store(self) -> None:
        if self._strobing:
            self.cells = [int(gpio in self._high - self.open_pins) for gpio in self.pins.against]
            self._show_cells()

    def _show_cells(self) -> None:
        at_us = self._island.now_us + self._island.latency_us
        for place, gpio in enumerate(self.pins.against):
            level = gpio not in self.open_pins and self.cells_stuck.get(place, self.cells[place])
            self.board.driver.drive(at_us, gpio, level)
