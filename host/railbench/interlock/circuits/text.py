"""The netlist as text that an engineer can edit (I8)."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path

from railbench.errors import InputError
from railbench.files.reading import read_text
from railbench.interlock.circuits.netlist import (
    POSITIONS,
    SUPPLIES,
    WORKED_FROM_OUTSIDE,
    Coil,
    Contact,
    Device,
    Gate,
    Item,
    Netlist,
    Parallel,
    Wire,
)
from railbench.interlock.table.notation import standard_name

MAX_NETLIST_BYTES = 64 * 1024 * 1024
MAX_NETLIST_LINES = 1_000_000

_HEADER = """\
# A wire runs from a supply (B24, C24) or a connection point (@1) to another.
# NAME:up is a contact, closed in that position. (NAME) is a coil. { a b | c } is parallel.
format 1
"""
_KINDS = (*POSITIONS, "latch", "lever")
_DELAYS = {"relay": ("pick_ms", "drop_ms"), "machine": ("throw_ms",)}
_TOKEN = re.compile(r"[{}|]|\([^()\s]*\)|[^\s{}|]+")
_MAX_DEPTH = 12


def netlist_text(netlist: Netlist) -> str:
    lines, sheet = [_HEADER], None
    for name, device in netlist.devices.items():
        positions = () if device.kind in POSITIONS else device.positions
        delays = zip(_DELAYS.get(device.kind, ()), (device.pick_ms, device.drop_ms), strict=False)
        settings = (f"{key}={ms}" for key, ms in delays if ms)
        lines.append(" ".join((device.kind, name, *positions, *settings)))
    for wire in netlist.wires:
        if wire.sheet != sheet:
            lines.append(f"\nsheet {(sheet := wire.sheet)}")
        lines.append(str(wire))
    return "\n".join(lines) + "\n"


def read_netlist(path: Path) -> Netlist:
    reader = _Reader()
    text = read_text(path, MAX_NETLIST_BYTES)
    if text.count("\n") > MAX_NETLIST_LINES:
        raise InputError(f"{path}: has over the limit of {MAX_NETLIST_LINES:,} lines. Split it.")
    split = (standard_name(line).partition("#")[0].split() for line in text.split("\n"))
    lines = [(number, words) for number, words in enumerate(split, 1) if words]
    if not lines or [word.lower() for word in lines[0][1]] != ["format", "1"]:
        raise InputError(f"{path}: does not start with 'format 1'. Name a netlist of that format.")
    # Devices first, so that one may be declared beside the wire that uses it.
    for number, words in sorted(lines[1:], key=lambda line: line[1][0].lower() not in _KINDS):
        try:
            reader.take(words, number)
        except ValueError as cause:
            raise InputError(f"{path}: line {number}: {cause}") from None
    for point, numbers in reader.uses.items():
        if len(numbers) == 1 and point not in SUPPLIES:
            raise InputError(f"{path}: line {numbers[0]}: {point} leads nowhere. Connect it.")
    return Netlist(reader.devices, reader.wires)


class _Reader:
    def __init__(self) -> None:
        self.devices: dict[str, Device] = {}
        self.wires: list[Wire] = []
        self.uses: dict[str, list[int]] = {}
        self._sheet = "Circuits"

    def take(self, words: list[str], number: int) -> None:
        if words[0].lower() in _KINDS:
            self._declare(words[0].lower(), words[1:])
        elif words[0].lower() == "sheet":
            self._sheet = " ".join(words[1:])
        else:
            ends = [
                each.upper() if each.upper() in SUPPLIES else each for each in (words[0], words[-1])
            ]
            if len(words) < 2 or not all(end in SUPPLIES or end[0] == "@" for end in ends):
                raise ValueError("a wire starts and ends at B24, C24 or an @ point. Add its end.")
            items, _ = self._series(iter(_TOKEN.findall(" ".join(words[1:-1]))), 0)
            self.wires.append(Wire(self._sheet, ends[0], tuple(items), ends[1]))
            for end in ends:
                self.uses.setdefault(end, []).append(number)

    def _declare(self, kind: str, words: list[str]) -> None:
        if not words or words[0] in self.devices or re.search(r"[:(){}|]", words[0]):
            raise ValueError(f"this {kind} needs a name of its own. Give it one.")
        if kind not in POSITIONS:
            positions = tuple(word.upper() for word in words[1:])
            whole = len(set(positions)) == len(positions) and all(len(p) == 1 for p in positions)
            if not whole or len(positions) < 2 or (kind == "latch" and len(positions) > 2):
                raise ValueError(f"list the {kind}'s positions as single letters, such as N R.")
            self.devices[words[0]] = Device(kind, positions)
            return
        delays = dict.fromkeys(_DELAYS.get(kind, ()), 0)
        for word in words[1:]:
            key, _, value = word.lower().partition("=")
            if key not in delays or not re.fullmatch(r"[0-9]{1,9}", value):
                mend = f"Write {' or '.join(f'{each}=500' for each in delays)}." if delays else ""
                raise ValueError(f"{word!r} is no setting of a {kind}. {mend or 'Remove it.'}")
            delays[key] = int(value)
        self.devices[words[0]] = Device(kind, POSITIONS[kind], *delays.values())

    def _series(self, tokens: Iterator[str], depth: int) -> tuple[list[Item], str]:
        """Items up to the next | or }, and which of those it was."""
        items: list[Item] = []
        for token in tokens:
            if token in "|}" and depth:
                return items, token
            if token in "|}" or depth > _MAX_DEPTH:
                raise ValueError("the braces do not pair, or nest too deeply. Correct them.")
            items.append(self._parallel(tokens, depth + 1) if token == "{" else self._item(token))
        if depth:
            raise ValueError("a { is not closed. Add the }.")
        return items, ""

    def _parallel(self, tokens: Iterator[str], depth: int) -> Parallel:
        branches: list[tuple[Gate, ...]] = []
        ending = "|"
        while ending == "|":
            items, ending = self._series(tokens, depth)
            branches.append(tuple(item for item in items if not isinstance(item, Coil)))
            if len(branches[-1]) < len(items):
                raise ValueError("a coil is inside braces. Give it a wire of its own.")
        return Parallel(() if branches == [()] else tuple(branches))

    def _item(self, token: str) -> Item:
        is_coil = token[0] + token[-1] == "()"
        name, _, at = (token[1:-1] if is_coil else token).partition(":")
        if (device := self.devices.get(name)) is None:
            close = difflib.get_close_matches(name[:100].upper(), self.devices, n=1)
            mend = f"Did you mean {close[0]}?" if close else f"Add a line 'relay {name}'."
            raise ValueError(f"{name} is not declared. {mend}")
        at = at.lower() if at.lower() in device.positions else at.upper()
        if is_coil:
            if device.kind in WORKED_FROM_OUTSIDE:
                raise ValueError(f"{name} is a {device.kind}, and has no coil. Remove it.")
            if at not in (windings := device.positions if device.kind == "latch" else ("",)):
                raise ValueError(f"write {' or '.join(str(Coil(name, w)) for w in windings)}.")
            return Coil(name, at)
        if not at or not set(device.closed_at(Contact(name, at))) <= set(device.positions):
            choices = ", ".join(f"{name}:{each}" for each in device.positions)
            raise ValueError(f"{token} is no contact. Choose from: {choices}.")
        return Contact(name, at)
