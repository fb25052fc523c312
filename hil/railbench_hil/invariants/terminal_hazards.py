"""The terminal's hazards of docs/safety.md, stated on the plant. No fault excuses any of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import Any

from railbench.station import TerminalSpec
from railbench.station.terminals import names_in
from railbench_hil.bench.emulated import Bench
from railbench_hil.invariants.periods import Period, during, periods_when, uncovered
from railbench_hil.invariants.traffic import Claim, Permit, claims, permits
from railbench_hil.terminal.handles import Point, Signal, Terminal
from railbench_protocol import Position

# T19: what comes on with no command for it is off again within this.
_CUT_OFF_US = 40_000
# Pulses that are closer than this count together. A board takes longer to restart.
_APART_US = 250_000
# T21: what a side reports was so this long before, and for an input its debouncing longer.
_TRUE_WITHIN_US = 250_000


def hazards(bench: Bench, terminal: Terminal) -> list[str]:
    """An output beyond its command, a throw that nothing calls for, or a report that is not so."""
    given = permits(bench, terminal)
    told = claims(bench, terminal, given)
    found = [*_beyond_command(terminal, given, bench.now_us), *_false_reports(terminal, told)]
    if isinstance(terminal, Point):
        found += _uncalled_throws(terminal, given, told, bench.now_us)
    return found


def outputs_of(terminal: Terminal) -> list[tuple[int, frozenset[str]]]:
    """Every change of the lamps, of the relays, or of what has power at a point's machines."""
    is_point = isinstance(terminal, Point)
    return terminal.traces()["energised"].changes if is_point else terminal.history


def listed(outputs: Iterable[str]) -> str:
    return "+".join(sorted(outputs)) or "nothing"


def _beyond_command(terminal: Terminal, given: list[Permit], now_us: int) -> Iterator[str]:
    for name, is_on, allows in _permissions(terminal.spec):
        covers = [each[:2] for each in given if allows(each.control.command)]
        for start, end in _past_cut_off(periods_when(is_on, outputs_of(terminal), now_us), covers):
            yield f"{name} with no live command for it {during(start, end)}"


def _permissions(
    spec: TerminalSpec,
) -> Iterator[tuple[str, Callable[[frozenset[str]], bool], Callable[[int], object]]]:
    """Each thing that needs a command: its name, whether it is on, and which commands allow it."""

    def has(output: str) -> Callable[[frozenset[str]], bool]:
        return lambda outputs: output in outputs

    def shows(rank: int) -> Callable[[frozenset[str]], bool]:
        return lambda lit: _rank_shown(spec, lit) >= rank

    if spec.kind == "io":
        for name in spec.outputs:
            yield f"{name} was on", has(name), spec.mask_of([name]).__and__
    elif spec.kind == "point":
        yield "the point was unlocked", has("unlock"), bool
        for name in ("normal", "reverse"):
            yield f"the motor ran to {name}", has(name), spec.code_of(name).__eq__
    else:
        for rank, aspect in list(enumerate(spec.aspects))[1:]:
            yield f"the head showed {aspect} or more", shows(rank), rank.__le__


def _rank_shown(spec: TerminalSpec, lit: frozenset[str]) -> int:
    """How a driver may read the lamps. Any that make no aspect count as stop only beside stop."""
    aspects = [frozenset(lamps) for lamps in spec.aspects.values()]
    if lit in aspects:
        return aspects.index(lit)
    if aspects[0] <= lit:
        return 0
    first_with = (next(n for n, lamps in enumerate(aspects) if lamp in lamps) for lamp in lit)
    return max((0, *first_with, *(n for n, lamps in enumerate(aspects) if lamps <= lit)))


def _past_cut_off(periods: list[Period], covers: Sequence[Period]) -> Iterator[Period]:
    """What is not covered, and has been on for too long: at a stretch, or in pulses that add up."""
    pulses_us, last_us = 0.0, -inf
    for period in periods:
        for start, end in uncovered([period], covers):
            pulses_us = end - start + (pulses_us if start - last_us < _APART_US else 0)
            last_us = end
            if end > period[0] + _CUT_OFF_US or pulses_us > _CUT_OFF_US:
                yield start, end


def _uncalled_throws(
    point: Point, given: list[Permit], told: list[Claim], now_us: int
) -> Iterator[str]:
    """Throws toward where the point has lain since its last one, with no clearing between."""
    rested_us, cleared_us = 0.0, list(_clearings_us(given))
    unlocked = periods_when(lambda powered: "unlock" in powered, outputs_of(point), now_us)
    for start, end in unlocked:
        if end - start <= _CUT_OFF_US:
            continue
        since_us = max([rested_us, *(at_us for at_us in cleared_us if at_us <= start)])
        lain = {
            each.sensed for each in told if since_us < each.asked_us and each.answered_us < start
        }
        live = {
            each.control.command for each in given if each.arrived_us <= start <= each.expires_us
        }
        if lain and live - {Position.NONE} <= lain:
            yield f"the point was unlocked with no new command and no clearing {during(start, end)}"
        rested_us = end


def _clearings_us(given: list[Permit]) -> Iterator[int]:
    """When each sender's flag rose. It may stay high for a side that is out."""
    flags: dict[int, int] = {}
    for arrived_us, _, control in given:
        if control.clear and not flags.get(control.session):
            yield arrived_us
        flags[control.session] = control.clear


def _false_reports(terminal: Terminal, told: list[Claim]) -> Iterator[str]:
    spec = terminal.spec
    history = terminal.traces()["inputs"].changes if spec.kind == "io" else terminal.history
    within_us = _TRUE_WITHIN_US + 1000 * spec.debounce_ms * (spec.kind == "io")
    for claim in told:
        states = _states_during(history, claim.asked_us - within_us, claim.answered_us)
        if isinstance(terminal, Signal):
            aspect = spec.aspect_of(claim.sensed)
            untrue = {aspect} if aspect and frozenset(spec.aspects[aspect]) not in states else set()
        elif isinstance(terminal, Point):
            untrue = {each.name.lower() for each in Position if each == claim.sensed} - states
        else:
            untrue = set(names_in(claim.sensed, spec.inputs).difference(*states))
        for what in sorted(untrue):
            yield f"side {claim.side} reported {what} at {claim.answered_us // 1000} ms, wrongly"


def _states_during(history: Sequence[tuple[int, Any]], from_us: int, until_us: int) -> set[Any]:
    before = [state for at_us, state in history if at_us <= from_us] or [history[0][1]]
    return {before[-1], *(state for at_us, state in history if from_us < at_us <= until_us)}
