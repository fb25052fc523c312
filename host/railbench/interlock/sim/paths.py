"""The conducting path of a coil, found by walking the wires."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from railbench.interlock.circuits.netlist import (
    NEGATIVE,
    POSITIVE,
    SUPPLIES,
    Coil,
    Contact,
    Item,
    Netlist,
    Parallel,
    contacts_in,
)

Placed = tuple[int, Contact]
"""A contact, and the number of its wire."""


class Path(NamedTuple):
    wire: int
    coil: Coil
    before: list[Placed]  # from the positive supply
    after: list[Placed]
    backward: bool

    def __str__(self) -> str:
        ends = [[str(contact) for _, contact in each] for each in (self.before, self.after)]
        return " ".join((POSITIVE, *ends[0], str(self.coil), *ends[1], NEGATIVE))


def conducting_paths(netlist: Netlist, closed: Callable[[Contact], object]) -> list[Path]:
    """One path for each coil that has a current."""
    near: dict[object, list[tuple[object, list[Placed]]]] = {}
    coils = []
    for number, wire in enumerate(netlist.wires):
        cuts = wire.coils
        coils += [(number, place, coil) for place, coil in cuts.items()]
        for first, last in zip([-1, *cuts], [*cuts, len(wire.items)], strict=True):
            start = wire.start if first < 0 else (number, first, "after")
            end = wire.end if last == len(wire.items) else (number, last, "before")
            if (way := _through(wire.items[first + 1 : last], closed)) is not None:
                placed = [(number, contact) for contact in way]
                near.setdefault(start, []).append((end, placed))
                near.setdefault(end, []).append((start, placed[::-1]))
    high, low = _spread(POSITIVE, near), _spread(NEGATIVE, near)
    return [
        Path(number, coil, high[number, place, a], low[number, place, b][::-1], a == "after")
        for number, place, coil in coils
        for a, b in (("before", "after"), ("after", "before"))
        if (number, place, a) in high and (number, place, b) in low
    ]


def open_contacts(
    netlist: Netlist, relay: str, closed: Callable[[Contact], object]
) -> list[Contact]:
    """The contacts that break a relay's own wires, and those that lead to them from a supply."""
    own = [w for w in netlist.wires if any(coil.device == relay for coil in w.coils.values())]
    plain = [w for w in netlist.wires if not w.coils]
    before, after = list(own), list(own)
    for wire in before:
        before += [w for w in plain if w.end == wire.start not in SUPPLIES and w not in before]
    for wire in after:
        after += [w for w in plain if w.start == wire.end not in SUPPLIES and w not in after]
    items = [item for wire in before[::-1] + after for item in wire.items]
    broken = [item for item in items if _through([item], closed) is None]
    return [contact for contact in dict.fromkeys(contacts_in(broken)) if not closed(contact)]


def _through(items: Iterable[Item], closed: Callable[[Contact], object]) -> list[Contact] | None:
    way: list[Contact] = []
    for item in items:
        if isinstance(item, Parallel):
            branches = (_through(branch, closed) for branch in item.branches)
            if (taken := next((each for each in branches if each is not None), None)) is None:
                return None
            way += taken
        elif isinstance(item, Contact) and closed(item):
            way.append(item)
        else:
            return None
    return way


def _spread(
    supply: str, near: dict[object, list[tuple[object, list[Placed]]]]
) -> dict[object, list[Placed]]:
    ways: dict[object, list[Placed]] = {supply: []}
    queue = deque(ways)
    while queue:
        node = queue.popleft()
        for other, contacts in near.get(node, ()):
            if other not in ways and other not in SUPPLIES:
                ways[other] = ways[node] + contacts
                queue.append(other)
    return ways
