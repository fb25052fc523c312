"""What a bench showed before a test failed, as lanes of states over bench time."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from railbench_hil.core.errors import Unavailable

if TYPE_CHECKING:
    from railbench_hil.bench.base import BaseBench

_LONGEST_US = 20_000_000
_MOST_LANES = 24
_MOST_CHANGES = 25
# Longer than two of the logic unit's cycles.
_QUIET_US = 450_000
# States that would be drawn narrower than this share of the whole are drawn as one.
_NARROWEST = 1 / 400

Changes = Sequence[tuple[int, str]]


class Span(NamedTuple):
    start_us: int
    end_us: int
    state: str
    changes: int = 1


class Change(NamedTuple):
    time_us: int
    lane: str
    state: str


@dataclass(frozen=True)
class Timeline:
    seed: int
    start_us: int
    end_us: int
    lanes: dict[str, list[Span]]
    lanes_left_out: int
    changes: list[Change]
    """The last ones."""
    source: list[tuple[int, Span | None, str]]
    """The test's lines, each with the time that last passed in it."""


def timeline_of(
    bench: "BaseBench", steps: Sequence[tuple[int, int]], source: Mapping[int, str]
) -> Timeline:
    """The bench's timeline. `steps` has the time at which each line of the test began to run it."""
    end_us = bench.now_us
    start_us = max(0, end_us - _LONGEST_US)
    lanes = {
        name: kept
        for name, changes in _lanes(bench, end_us)
        if (kept := [change for change in changes if change[0] <= end_us])
    }
    latest = sorted(lanes, key=lambda name: -lanes[name][-1][0])[:_MOST_LANES]
    shown = {name: changes for name, changes in lanes.items() if name in latest}
    last = [Change(at, name, to) for name in shown for at, to in shown[name][-_MOST_CHANGES:]]
    last.sort(key=lambda change: change.time_us)
    passed = {line: Span(at, to, "") for (at, line), (to, _) in pairwise([*steps, (end_us, 0)])}
    test = [(at, f"line {line}" if line else "") for at, line in steps]
    drawn = ({"the test": test} if test else {}) | shown
    return Timeline(
        bench.seed,
        start_us,
        end_us,
        {name: _spans(changes, start_us, end_us) for name, changes in drawn.items()},
        len(lanes) - len(shown),
        last[-_MOST_CHANGES:],
        [(number, passed.get(number), text) for number, text in source.items()],
    )


def _lanes(bench: "BaseBench", end_us: int) -> Iterator[tuple[str, Changes]]:
    for terminal in bench.terminals.values():
        for name, history in terminal.traces().items():
            yield f"{terminal.name} {name}", [(at, _words(to)) for at, to in history.changes]
    for number, unit in enumerate(bench.atcs, 1):
        brakes = [(unit.origin_us + round(at * 1e6), wires.brake) for at, wires in unit.history]
        yield f"atc-{number} brake", brakes
    wired = [side.board for terminal in bench.terminals.values() for side in terminal.sides]
    wired += [channel.board for unit in bench.atcs for channel in unit.channels.values()]
    for board in bench.boards:
        try:
            boots = [(at, f"boot {count}: {why}") for count, (at, why) in enumerate(board.boots, 1)]
        except Unavailable:  # a lab with no probes
            continue
        yield f"{board.name} boots", boots
        if board not in wired:
            pins = defaultdict(list)
            for at_us, pin, level in board.edges:
                pins[pin].append((at_us, "high" if level else "low"))
            yield from ((f"{board.name} gpio{pin}", pins[pin]) for pin in sorted(pins))
    for name in "AB":
        yield f"LAN {name}", _traffic((each.time_us for each in bench.lan(name).capture), end_us)


def _words(state: str | Set[str] | None) -> str:
    return state if isinstance(state, str) else "+".join(sorted(state or ())) or "none"


def _traffic(arrivals_us: Iterable[int], end_us: int) -> Changes:
    times_us = list(arrivals_us)
    changes = [(at_us, "traffic") for at_us in times_us[:1]]
    for before_us, at_us in pairwise([*times_us, end_us]):
        if at_us - before_us > _QUIET_US:
            changes += [(before_us, "silent"), (at_us, "traffic")][: 1 + (at_us < end_us)]
    return changes


def _spans(changes: Changes, start_us: int, end_us: int) -> list[Span]:
    first = max(0, bisect_right(changes, start_us, key=lambda change: change[0]) - 1)
    narrowest_us = (end_us - start_us) * _NARROWEST
    spans: list[Span] = []
    in_a_burst = False
    for (at_us, state), (to_us, _) in pairwise([*changes[first:], (end_us, "")]):
        brief = to_us - at_us < narrowest_us
        if brief and in_a_burst:
            spans[-1] = Span(spans[-1].start_us, to_us, "", spans[-1].changes + 1)
        else:
            spans.append(Span(max(at_us, start_us), to_us, state))
        in_a_burst = brief
    return spans
