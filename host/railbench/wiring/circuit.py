"""What a circuit is made of. Pins whose nets have the same name are joined."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from railbench.boards import BoardSpec

GROUND = "GND"
LOGIC_SUPPLY = "3V3"
FIELD_SUPPLY = "+12V"
RAILS = (GROUND, LOGIC_SUPPLY, FIELD_SUPPLY)
# The board's RUN or EN pin.
RESET = "RESET"

PinRole = Literal["output", "input", "analog", "uart-tx", "uart-rx"]
Symbol = Literal["resistor", "capacitor", "diode", "led", "lamp", "contact", "fuse", "wire", "box"]


class PinUse(NamedTuple):
    """A GPIO that the firmware claims, whether or not this circuit wires it."""

    setting: str  # its place in the board file
    gpio: int
    role: PinRole
    net: str
    uart: int | None = None  # for the settings NAME_tx and NAME_rx, the value of NAME_uart
    # The entry of [pins.taken] that sets this pin aside for this very use.
    reserved_as: str | None = None


def numbered_uses(setting: str, gpios: tuple[int, ...], role: PinRole, net: str) -> list[PinUse]:
    """The uses of a setting that lists several GPIOs. Their nets are NET0, NET1 and so on."""
    return [PinUse(f"{setting}.{n}", gpio, role, f"{net}{n}") for n, gpio in enumerate(gpios)]


class Pin(NamedTuple):
    """One pin of a part, and the net that it is on."""

    number: str
    name: str
    net: str | None  # None: leave it open


@dataclass(frozen=True, eq=False)
class Part:
    """One component. Two equal parts are still two parts, so they compare by identity."""

    letter: str  # of its reference; empty for a plain wire
    symbol: Symbol
    value: str
    description: str
    left: tuple[Pin, ...]
    right: tuple[Pin, ...]
    amount: float | None = None  # in ohms or farads
    caption: str = ""
    # The drivers, gates and contacts in it, each of which can fail open or shorted.
    switches: tuple[str, ...] = ()
    # It is not on the board, so the nets that join it to one are wires.
    outside: bool = False

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.left + self.right

    def switching(self, *names: str) -> "Part":
        return replace(self, switches=names)

    def off_board(self) -> "Part":
        return replace(self, outside=True)


class Ladder:
    """Two-ended parts, drawn joined from the net `start`.

    Each has one end on the net reached so far. One that ends on a rail branches off, and any
    other leads on to its far end.
    """

    def __init__(self, start: str, *parts: Part) -> None:
        self.start = start
        self.parts = parts


class Block(NamedTuple):
    """A panel of the drawing. Each side has its own copy, unless it is `shared`."""

    title: str
    note: str
    figures: list[Part | Ladder]
    shared: bool = False

    @property
    def parts(self) -> list[Part]:
        groups = (each.parts if isinstance(each, Ladder) else [each] for each in self.figures)
        return [part for group in groups for part in group]

    @property
    def nets(self) -> set[str]:
        return {pin.net for part in self.parts for pin in part.pins if pin.net}


@dataclass(frozen=True)
class Circuit:
    """An application's whole circuit on one kind of board: its GPIOs and its blocks."""

    title: str
    board: BoardSpec
    uses: list[PinUse]
    blocks: list[Block]
    sides: int = 1
    notes: list[str] = field(default_factory=list)
    # The wires whose level is measured.
    analog_wires: frozenset[str] = frozenset()

    @cached_property
    def references(self) -> dict[Part, str]:
        """Each part's reference: R1, R2, C1 and so on, in the order of the drawing."""
        counts: Counter[str] = Counter()
        references = {}
        for block in self.blocks:
            for part in block.parts:
                counts[part.letter] += 1
                references[part] = part.letter and f"{part.letter}{counts[part.letter]}"
        return references

    @cached_property
    def nets(self) -> set[str]:
        return {net for block in self.blocks for net in block.nets}

    @cached_property
    def wires(self) -> list[str]:
        """The nets that leave a board, the rails aside."""
        inside: set[str] = set()
        outside: set[str] = set()
        for part in self.references:
            # Between the sides, A.X is side A's net X.
            nets = (pin.net.removeprefix("A.") for pin in part.pins if pin.net)
            (outside if part.outside else inside).update(nets)
        return sorted((inside & outside) - set(RAILS))

    @cached_property
    def supplies(self) -> list[str]:
        return [rail for rail in RAILS if rail != GROUND and rail in self.nets]

    @cached_property
    def analog_nets(self) -> frozenset[str]:
        return self.analog_wires | {use.net for use in self.uses if use.role == "analog"}

    @cached_property
    def shared_nets(self) -> set[str]:
        """The nets that both sides are on. Of any other, each side has its own."""
        if self.sides == 1:
            return set()
        return {GROUND}.union(*(block.nets for block in self.blocks if block.shared))
