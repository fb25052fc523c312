"""A circuit as lists: the board's connections, the parts to buy, and everything as JSON."""

import unicodedata
from typing import Any, NamedTuple

from railbench.wiring.circuit import GROUND, LOGIC_SUPPLY, RESET, Circuit
from railbench.wiring.headers import header_pin

UNBUILT = "This circuit has not been built. Check it against the data sheets of your parts."

_RESET_PINS = {"rp2": "RUN", "esp32": "EN"}


class Connection(NamedTuple):
    """A pin of the board, and the parts on its net."""

    net: str
    pin: str
    gpio: int | None
    header_pin: str | None
    role: str
    to: list[str]


class PartsListRow(NamedTuple):
    """A line of the parts list. The quantity counts both sides."""

    quantity: int
    value: str
    description: str
    references: list[str]


def connections(circuit: Circuit) -> list[Connection]:
    """The board's wired pins, for one side. The other side's are the same."""
    board, found = circuit.board, []
    for use in circuit.uses:
        if use.net in circuit.nets:
            header, to = header_pin(board, use.gpio), _ends(circuit, use.net)
            found.append(Connection(use.net, f"GPIO{use.gpio}", use.gpio, header, use.role, to))
    if to := _ends(circuit, RESET):
        name = _RESET_PINS[board.port]
        found.append(Connection(RESET, name, None, header_pin(board, name), "reset", to))
    return found + [
        Connection(rail, rail, None, header_pin(board, rail), "supply", [])
        for rail in (LOGIC_SUPPLY, GROUND)
        if rail in circuit.nets
    ]


def parts_list(circuit: Circuit) -> list[PartsListRow]:
    items: dict[tuple[str, str], PartsListRow] = {}
    placed = [(part, block) for block in circuit.blocks for part in block.parts if part.letter]
    for part, block in sorted(placed, key=lambda each: (each[0].letter, each[0].amount or 0)):
        kind = part.value, part.description
        before = items.get(kind, PartsListRow(0, *kind, []))
        quantity = before.quantity + (1 if block.shared else circuit.sides)
        items[kind] = PartsListRow(quantity, *kind, [*before.references, circuit.references[part]])
    return [
        PartsListRow(circuit.sides, circuit.board.name, circuit.board.description, []),
        *items.values(),
    ]


def as_json(circuit: Circuit) -> dict[str, Any]:
    return {
        "title": circuit.title,
        "board": circuit.board.name,
        "sides": circuit.sides,
        "notes": [*circuit.notes, UNBUILT],
        "connections": [each._asdict() for each in connections(circuit)],
        "parts": [each._asdict() for each in parts_list(circuit)],
        "shared_nets": sorted(circuit.shared_nets),
        "netlist": [
            {
                "reference": circuit.references[part] or None,
                "value": part.value,
                "caption": part.caption or None,
                "block": block.title,
                "shared": block.shared,
                "pins": [pin._asdict() | {"number": pin.number or None} for pin in part.pins],
            }
            for block in circuit.blocks
            for part in block.parts
        ],
    }


def safe_text(text: str) -> str:
    """Users' text, less what a terminal would obey or XML forbids."""
    unfit = ("Cc", "Cs", "Cn")
    return "".join("\ufffd" if unicodedata.category(each) in unfit else each for each in text)


def _ends(circuit: Circuit, net: str) -> list[str]:
    ends = []
    for part, reference in circuit.references.items():
        if part.symbol == "wire" and part.pins[1].net == f"A.{net}":
            ends.append(f"the partner's {str(part.pins[0].net).removeprefix('B.')}")
        for pin in part.pins:
            if pin.net == net:
                place = f"pin {pin.number}" if pin.number else pin.name
                ends.append(f"{reference} {place if part.symbol == 'box' else f'({part.value})'}")
    return ends
