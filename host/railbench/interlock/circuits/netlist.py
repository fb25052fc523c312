"""A network of contacts, coils and supplies. It knows nothing of routes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from railbench.interlock.names import DOWN, UP

POSITIVE, NEGATIVE = "B24", "C24"
SUPPLIES = (POSITIVE, NEGATIVE)

POSITIONS = {
    "relay": (DOWN, UP),
    "track": (UP, DOWN),
    "button": ("out", "in"),
    "polar": ("C", "N", "R"),
    "machine": ("N", "R", "C"),
}
"""Each kind's positions, from the one where it starts. A latch and a lever list their own.
C is centre, or neither."""
WORKED_FROM_OUTSIDE = ("track", "button", "lever")


class Device(NamedTuple):
    """Anything that has contacts."""

    kind: str
    positions: tuple[str, ...]
    pick_ms: int = 0
    drop_ms: int = 0

    def closed_at(self, contact: "Contact") -> tuple[str, ...]:
        return (contact.at,) if contact.at in self.positions else tuple(contact.at)


class Contact(NamedTuple):
    """Closed at one position of its device, or at several one-letter positions, as CN is."""

    device: str
    at: str

    def __str__(self) -> str:
        return f"{self.device}:{self.at}"


@dataclass(frozen=True)
class Coil:
    """A device's coil. A latch has a `winding` for each position."""

    device: str
    winding: str = ""

    def __str__(self) -> str:
        return f"({self.device}:{self.winding})" if self.winding else f"({self.device})"


@dataclass(frozen=True)
class Parallel:
    """Branches in parallel. With no branch it is open, and with an empty branch closed."""

    branches: tuple[tuple["Gate", ...], ...]

    def __str__(self) -> str:
        return "{ " + " | ".join(" ".join(map(str, each)) for each in self.branches) + " }"


Gate = Contact | Parallel
Item = Gate | Coil


class Wire(NamedTuple):
    """Items in series between two supplies or connection points."""

    sheet: str
    start: str
    items: tuple[Item, ...]
    end: str

    @property
    def coils(self) -> dict[int, Coil]:
        """Each coil, by its place among the items."""
        return {place: item for place, item in enumerate(self.items) if isinstance(item, Coil)}

    def __str__(self) -> str:
        return " ".join((self.start, *map(str, self.items), self.end))


@dataclass(frozen=True)
class Netlist:
    devices: dict[str, Device]
    wires: list[Wire]

    @property
    def contact_count(self) -> int:
        return sum(1 for wire in self.wires for _ in contacts_in(wire.items))


def contacts_in(items: Iterable[Item]) -> Iterator[Contact]:
    for item in items:
        if isinstance(item, Contact):
            yield item
        elif isinstance(item, Parallel):
            for branch in item.branches:
                yield from contacts_in(branch)


def either(*branches: Iterable[Gate]) -> list[Gate]:
    """Join branches in parallel, leaving out redundant ones. Returns items to put in series."""
    kept = list(dict.fromkeys(tuple(dict.fromkeys(branch)) for branch in branches))
    kept = [each for each in kept if Parallel(()) not in each]
    kept = [each for each in kept if not any(set(other) < set(each) for other in kept)]
    return list(kept[0]) if len(kept) == 1 else [Parallel(tuple(kept))]


def up(relay: str) -> Contact:
    return Contact(relay, UP)


def down(relay: str) -> Contact:
    return Contact(relay, DOWN)
