"""Writes what is derived from the message definitions: python -m railbench_protocol.generate"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import Field, fields
from enum import Enum, Flag
from pathlib import Path
from typing import Any

from railbench_protocol import codes, messages, stuffing
from railbench_protocol.messages import MESSAGES, Header, Report, offsets, snake_name, struct_of

_ENUMS = [
    each
    for each in vars(codes).values()
    if isinstance(each, type) and issubclass(each, Enum) and each.__module__ == codes.__name__
]
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def firmware_module() -> str:
    """The source of firmware/common/wire.py."""
    lines = [
        '"""Protocol offsets and codes, written by python -m railbench_protocol.generate."""',
        "",
        "from micropython import const",
    ]
    for group in _constant_groups():
        lines += ["", *(f"{name} = const({value})" for name, value in group.items())]
    ends = (f"    {each.KIND}: {_prefix(each)}_END," for each in MESSAGES)
    return "\n".join([*lines, "", "MESSAGE_ENDS = {", *ends, "}", ""])


def reference_page(page: str) -> str:
    """docs/protocol.md, with the tables between its markers written afresh."""
    tables = {each.__name__: _field_table(each) for each in (Header, Report, *MESSAGES)}
    tables |= {"kinds": _kind_table(), "codes": _code_table()}
    return _GENERATED.sub(lambda found: found[1] + tables[found[2]] + found[3], page)


def _table(*rows: Sequence[object]) -> str:
    ruled = (rows[0], ["---"] * len(rows[0]), *rows[1:])
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in ruled)


def _field_table(record: type) -> str:
    rows = []
    for offset, each in _own_fields(record):
        construct, named = each.metadata["construct"], each.metadata["codes"]
        count = getattr(construct, "count", 1)
        form = f"u{8 * construct.sizeof() // count}" + (f"[{count}]" if count > 1 else "")
        form += f" {named.__name__}" if named else ""
        rows.append((offset, f"`{each.name}`", form, each.metadata["meaning"]))
    return _table(("offset", "field", "type", "meaning"), *rows)


def _kind_table() -> str:
    rows = []
    for each in MESSAGES:
        size = struct_of(Header).sizeof() + struct_of(each).sizeof() + messages.CRC_BYTES
        rows.append((each.KIND, each.__name__, size, size + messages.MAC_BYTES))
    return _table(("kind", "message", "frame bytes", "with a MAC"), *rows)


def _code_table() -> str:
    rows = [
        (
            enum.__name__ + (" (bits)" if issubclass(enum, Flag) else ""),
            ", ".join(f"{each.value} `{each.name}`" for each in enum),
        )
        for enum in _ENUMS
    ]
    return _table(("code", "values"), *rows)


def _own_fields(record: type) -> list[tuple[int, Field[Any]]]:
    inherited = len(fields(Report)) if Report in record.__bases__ else 0
    return list(offsets(record))[inherited:]


def _prefix(named: type) -> str:
    return snake_name(named).upper()


def _constant_groups() -> Iterator[dict[str, int]]:
    yield {
        name: value
        for name, value in (vars(messages) | vars(stuffing)).items()
        if name.isupper() and name[0] != "_" and isinstance(value, int)
    }
    yield {f"KIND_{_prefix(each)}": each.KIND for each in MESSAGES}
    for record in (Header, Report, *MESSAGES):
        own = _own_fields(record)
        last_offset, last = own[-1]
        group = {f"{_prefix(record)}_{each.name.upper()}": offset for offset, each in own}
        yield group | {f"{_prefix(record)}_END": last_offset + last.metadata["construct"].sizeof()}
    for enum in _ENUMS:
        yield {f"{_prefix(enum)}_{member.name}": member.value for member in enum}
    yield {"VERDICTS": len(codes.Verdict)}


if __name__ == "__main__":
    checkout = Path(__file__).parents[2]
    (checkout / "firmware/common/wire.py").write_text(firmware_module())
    reference = checkout / "docs/protocol.md"
    reference.write_text(reference_page(reference.read_text("utf-8")), "utf-8")
