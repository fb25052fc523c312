"""Contact sharing (I6): the most used contact is factored out, again and again.

Only items in plain series with a supply are moved, and what they form is a tree with the supply at
its root. So each coil is fed through the same contacts as before, and through no others.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, count

from railbench.interlock.circuits.netlist import NEGATIVE, POSITIVE, Item, Netlist, Wire
from railbench.interlock.grouping import grouped


@dataclass
class _Side:
    """A circuit on one side of its coil, and the shared wires that it is the first to use."""

    node: str
    items: dict[Item, None]
    trunks: list[Wire] = field(default_factory=list)
    rank: int = 0


def share_contacts(netlist: Netlist) -> Netlist:
    sheets = grouped((wire.sheet, wire) for wire in netlist.wires)
    points = (f"@{number}" for number in count(1))
    wires = [wire for each in sheets.values() for wire in _share_sheet(each, points)]
    return Netlist(netlist.devices, wires)


def _share_sheet(wires: list[Wire], points: Iterator[str]) -> Iterator[Wire]:
    circuits, others = [], []
    for wire in wires:
        coils = list(wire.coils)
        if len(coils) == 1 and (wire.start, wire.end) == (POSITIVE, NEGATIVE):
            before, after = map(dict.fromkeys, (wire.items[: coils[0]], wire.items[coils[0] + 1 :]))
            circuits.append((_Side(POSITIVE, before), wire.items[coils[0]], _Side(NEGATIVE, after)))
        else:
            others.append(wire)
    sheet = wires[0].sheet
    _factor([left for left, _, _ in circuits], sheet, points)
    _factor([right for _, _, right in circuits], sheet, points)
    yield from others
    for left, coil, right in sorted(circuits, key=lambda circuit: circuit[0].rank):
        yield from left.trunks
        yield Wire(sheet, left.node, (*left.items, coil, *right.items), right.node)
        yield from (Wire(sheet, each.end, each.items[::-1], each.start) for each in right.trunks)


def _factor(sides: list[_Side], sheet: str, points: Iterator[str]) -> None:
    """Factor out shared contacts, depth first so that one branch's circuits stay together."""
    ranks = count()
    stack = [(sides, _uses(sides), list[Wire]())]
    while stack:
        group, uses, trunks = stack.pop()
        best = max(uses, key=uses.__getitem__, default=None)
        if best is None or uses[best] < 2:
            for side in group:
                side.rank, side.trunks, trunks = next(ranks), trunks, []
            continue
        users = [side for side in group if best in side.items]
        theirs = _uses(users)
        uses -= theirs
        stack.append(([side for side in group if best not in side.items], uses, []))
        common = [item for item, times in theirs.items() if times == len(users)]
        trunk = Wire(sheet, users[0].node, tuple(common), next(points))
        for side in users:
            side.node = trunk.end
            for item in common:
                del side.items[item]
        for item in common:
            del theirs[item]
        stack.append((users, theirs, [*trunks, trunk]))


def _uses(sides: list[_Side]) -> Counter[Item]:
    return Counter(chain.from_iterable(side.items for side in sides))
