"""Which tests a run takes: by requirement, and in a lab not those that need an emulator."""

import re
from collections.abc import Iterable, Set

import pytest

_RANGE = re.compile(r"(.*?\D)(\d{1,4})-\1?(\d{1,4})")


def requirements_of(item: pytest.Item) -> list[str]:
    return sorted({str(name) for mark in item.iter_markers("requirement") for name in mark.args})


def check_markers(item: pytest.Item) -> None:
    for mark in item.iter_markers("requirement"):
        named = mark.args and all(isinstance(name, str) and name.strip() for name in mark.args)
        if not named or mark.kwargs:
            pytest.fail('the marker takes names, as in requirement("T4", "T6")', pytrace=False)


def requirements_in(text: str, known: Iterable[str]) -> set[str]:
    """Those of the known requirements that a list such as T4-T6,M1 names, in any letter case."""
    names = set(known)
    chosen: set[str] = set()
    for part in (each.strip() for each in text.split(",")):
        found = {name for name in names if name.casefold() == part.casefold()}
        found = found or _in_range(part.casefold(), names)
        if not found:
            raise pytest.UsageError(
                f"--requirement: no test is marked {part!r}. It takes a list such as T4-T14,T19."
            )
        chosen |= found
    return chosen


def is_wanted(item: pytest.Item, requirements: Set[str] | None, in_a_lab: bool) -> bool:
    if in_a_lab and item.get_closest_marker("emulated"):
        return False
    return requirements is None or not requirements.isdisjoint(requirements_of(item))


def _in_range(part: str, names: Set[str]) -> set[str]:
    if not (span := _RANGE.fullmatch(part)):
        return set()
    numbered = re.compile(re.escape(span[1]) + r"(\d{1,4})")
    return {
        name
        for name in names
        if (found := numbered.fullmatch(name.casefold()))
        and int(span[2]) <= int(found[1]) <= int(span[3])
    }
