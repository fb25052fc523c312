"""A verdict's reasons, in words that a technician can check with a meter."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from railbench.track.locator.clues import CLUES, parts
from railbench.track.names import CONDITIONS, FLOOR, NONE, POINTS, READINGS, SECTIONS, UNITS

_HEADLINES = {
    (NONE, NONE): "No fault: power reaches the receive room as in a healthy circuit",
    ("send_room", "short"): "A short in the send room: almost no voltage leaves it",
    ("send_room", "open"): "An open circuit or no supply in the send room: nothing leaves it",
    ("send_cable", "short"): "A short in the send cable: the current turns back before the bond",
    ("send_cable", "open"): "The send cable is open: voltage leaves the room, but no current",
    ("rail", "short"): "A short across the rails: current enters them, and turns back on the way",
    ("rail", "open"): "A broken rail: the voltage at the sending end does not reach the other",
    ("receive_cable", "short"): "A short in the receive cable: the current turns back in it",
    ("receive_cable", "open"): "The receive cable is open: voltage reaches its bond, not the room",
    ("receive_room", "short"): "A short in the receive room: current arrives, with no voltage",
    ("receive_room", "open"): "An open circuit in the receive room: voltage arrives, no current",
}
TRAIN = "A train on the section looks just like a rail short: make sure that it is clear."


class Finding(NamedTuple):
    section: str | None
    candidates: list[str]
    conditions: list[tuple[str, str]]  # the plausible ones, likeliest first
    evidence: list[tuple[int, int]]  # clues, each with the conditions that it rules out, as bits
    relay: str


def because(finding: Finding, readings: Sequence[float]) -> str:
    return " ".join(_sentences(finding, readings))


def no_fit(readings: Sequence[float]) -> str:
    return (
        f"These readings fit no fault, and no healthy circuit: {_quote(range(8), readings)}. "
        "Check the circuit's type, and that each measurer is at its own point. "
        "There may be two faults at once, or a train as well as a fault."
    )


def spoken(section: str) -> str:
    return "a healthy circuit" if section == NONE else "the " + section.replace("_", " ")


def _sentences(finding: Finding, readings: Sequence[float]) -> Iterator[str]:
    section, candidates, conditions, evidence, relay = finding
    missing = [name for name, value in zip(READINGS, readings, strict=True) if math.isnan(value)]
    if section is None:
        yield f"The readings fit {_listed([spoken(each) for each in candidates], 'or')}."
        if missing:
            yield f"Measure {_listed(missing, 'and')} to narrow it down."
    else:
        likeliest, *other_mode = (each for each in conditions if each[0] == section)
        around = _quote(_readings_around(section), readings) or _quote(range(8), readings)
        yield f"{_HEADLINES[likeliest]} ({around})."
        if other_mode:
            yield f"It may be {other_mode[0][1]} instead: the two look alike from here."
    standing = (1 << len(CONDITIONS)) - 1
    for clue, ruled_out in evidence:
        if ruled_out:
            standing &= ~ruled_out
            yield f"{_state(CLUES[clue], readings)}, which rules out {_names(ruled_out, standing)}."
    if section is not None and len(candidates) > 1:
        others = _listed([spoken(each) for each in candidates[1:]], "or")
        yield f"That is the likeliest, but the readings also fit {others}."
    if NONE in candidates and len(candidates) > 1:
        if readings[-1] < FLOOR:
            yield "A healthy relay can draw less current than a measurer shows."
        yield "Look at the relay: if it is up, there is no fault."
    if relay == ("down" if candidates == [NONE] else "up"):
        yield f"Yet the relay is said to be {relay}: check the relay itself."
    if ("rail", "short") in conditions and "rail" in candidates:
        yield TRAIN


def _readings_around(section: str) -> range:
    """Those at the points that bound the section."""
    after = SECTIONS.index(section) if section != NONE else len(POINTS)
    return range(max(2 * after - 2, 0), min(2 * after + 2, len(READINGS)))


def _quote(which: Sequence[int], readings: Sequence[float]) -> str:
    taken = (index for index in which if not math.isnan(readings[index]))
    return ", ".join(f"{READINGS[index]} {_amount(index, readings)}" for index in taken)


def _amount(index: int, readings: Sequence[float]) -> str:
    value = readings[index]
    return f"under {FLOOR} {UNITS[index]}" if value < FLOOR else f"{value:.3g} {UNITS[index]}"


def _state(clue: str, readings: Sequence[float]) -> str:
    top, *bottom = indices = parts(clue)
    if not bottom or min(readings[top], readings[bottom[0]]) < FLOOR:
        return " while ".join(
            f"{READINGS[each]} reads {_amount(each, readings)}" for each in indices
        )
    unit = " ohm" if UNITS[top] != UNITS[bottom[0]] else ""
    ratio = float(f"{readings[top] / readings[bottom[0]]:.2g}")
    return f"{clue} is {ratio:g}{unit} ({_quote(indices, readings)})"


@cache
def _names(ruled_out: int, standing: int) -> str:
    """A section goes by its own name once neither of its modes stands."""
    left = {section for bit, (section, _) in enumerate(CONDITIONS) if standing >> bit & 1}
    names = [
        f"{'a short' if mode == 'short' else 'a break'} in {spoken(section)}"
        if section in left
        else spoken(section)
        for bit, (section, mode) in enumerate(CONDITIONS)
        if ruled_out >> bit & 1
    ]
    return _listed(list(dict.fromkeys(names)), "and")


def _listed(names: Sequence[str], last_joint: str) -> str:
    return f" {last_joint} ".join(filter(None, (", ".join(names[:-1]), names[-1])))
