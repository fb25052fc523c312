"""Writes what is derived from the message definitions: python -m railbench_protocol.generate"""

import re
from collections.abc import Iterator
from dataclasses import Field, fields
from enum import Enum
from pathlib import Path
from typing import Any

from railbench_protocol import codes, messages, stuffing
from railbench_protocol.messages import MESSAGES, Header, Report, struct_of

_ENUMS = [
    each
    for each in vars(codes).values()
    if isinstance(each, type) and issubclass(each, Enum) and each.__module__ == codes.__name__
]
_HEADER_BYTES = struct_of(Header).sizeof()


def offsets(record: type) -> Iterator[tuple[int, Field[Any]]]:
    """Each field with its offset from the start of the frame."""
    offset = 0 if record is Header else _HEADER_BYTES
    for each in fields(record):
        yield offset, each
        offset += each.metadata["construct"].sizeof()


def firmware_module() -> str:
    """The source of firmware/common/wire.py."""
    lines = [
        '"""Protocol offsets and codes, written by python -m railbench_protocol.generate."""',
        "",
        "from micropython import const",
    ]
    for group in _constant_groups():
        lines += ["", *(f"{name} = const({value})" for name, value in group.items())]
    sizes = ", ".join(f"{each.KIND}: {_prefix(each)}_END" for each in MESSAGES)
    return "\n".join([*lines, "", f"MESSAGE_ENDS = {{{sizes}}}", ""])


def _prefix(named: type) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", named.__name__).upper()


def _constant_groups() -> Iterator[dict[str, int]]:
    yield {
        name: value
        for name, value in (vars(messages) | vars(stuffing)).items()
        if name.isupper() and name[0] != "_" and isinstance(value, int)
    }
    yield {f"KIND_{_prefix(each)}": each.KIND for each in MESSAGES}
    for record in (Header, Report, *MESSAGES):
        inherited = len(fields(Report)) if Report in record.__bases__ else 0
        own = list(offsets(record))[inherited:]
        last_offset, last = own[-1]
        group = {f"{_prefix(record)}_{each.name.upper()}": offset for offset, each in own}
        yield group | {f"{_prefix(record)}_END": last_offset + last.metadata["construct"].sizeof()}
    for enum in _ENUMS:
        yield {f"{_prefix(enum)}_{member.name}": member.value for member in enum}
    yield {"VERDICTS": len(codes.Verdict)}


if __name__ == "__main__":
    checkout = Path(__file__).parents[2]
    (checkout / "firmware/common/wire.py").write_text(firmware_module())
