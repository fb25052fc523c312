"""Which tests a run takes: by requirement, and in a lab not those that need an emulator."""

import re

import pytest

_RANGE = re.compile(r"([A-Z]+)(\d{1,4})(?:-\1?(\d{1,4}))?")


def requirements_in(text: str) -> set[str]:
    """T4-T6,M1 is T4, T5, T6 and M1."""
    named: set[str] = set()
    for part in text.upper().split(","):
        found = _RANGE.fullmatch(part.strip())
        numbers = range(int(found[2]), int(found[3] or found[2]) + 1) if found else ()
        if not found or not numbers:
            raise pytest.UsageError(f"--requirement takes a list such as T4-T14,T19, not {text!r}")
        named |= {f"{found[1]}{number}" for number in numbers}
    return named


def is_wanted(item: pytest.Item, requirements: set[str] | None, in_a_lab: bool) -> bool:
    if in_a_lab and item.get_closest_marker("emulated"):
        return False
    marks = item.iter_markers("requirement")
    return requirements is None or any(requirements & set(mark.args) for mark in marks)
