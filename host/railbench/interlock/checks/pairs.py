"""The checklist of parallel and conflicting routes: every pair, in each order and at one instant.

The lanes are a grid, with a row for each first route and a column for each second. A route's steps
are therefore written once, for a whole row or column.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product

from railbench.interlock import names
from railbench.interlock.checks.runner import Round, lanes_in, rounds_of
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import Expectation, Item, Step, route_set, signal
from railbench.interlock.checks.trains import tracks_wanted
from railbench.interlock.circuits.netlist import up
from railbench.interlock.sim.simulator import Simulator
from railbench.interlock.table.model import Route, Table, Term
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase

CHECKLIST = phrase("Parallel and conflicting routes")

_MAX_LANES = 1 << 16


@dataclass
class PairResults:
    """What happened to each pair: for each first route, a bit mask of second routes."""

    together: list[int] = field(default_factory=list)  # both signals were clear
    failed: list[int] = field(default_factory=list)
    raced: list[int] = field(default_factory=list)  # failed when asked for at one instant


def _changeable_terms(table: Table, route: Route) -> Iterator[Term]:
    """What the route needs, or its points and mode levers do, that another route could change."""
    clauses = [*route.needs, *route.controls]
    clauses += [clause for name in route.points for clause in table.points[name].needs]
    for name, position in route.modes.items():
        clauses += [c for c in table.modes[name].needs[position] if not c.mentions("input")]
    for clause in clauses:
        if not clause.plain or clause.plain.kind in ("route", "point", "input"):
            yield from clause.terms


class Pairs:
    """What the table expects of every pair of routes, and the runs that try them."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.routes = list(rules.table.routes.values())
        self._preparing, self._asking = list[list[Step]](), list[list[Step]]()
        for route in self.routes:
            preparing, asking = Script(rules), Script(rules)
            preparing.prepare(route)
            asking.ask(route)
            self._preparing.append(preparing.steps)
            self._asking.append(asking.steps)
        # What a route needs may be undone by what the other needs, so the table does not decide.
        group = rules.maybe_set
        self._levers = {name: {r.request.lever for r in each} for name, each in group.items()}
        self._loose = {
            name: {term[:2] for r in each for term in _changeable_terms(rules.table, r)}
            for name, each in group.items()
        }
        self._touched = {
            name: {("route", r.name) for r in each}
            | {("point", p) for r in each for p in r.points}
            | self._loose[name]
            for name, each in group.items()
        }
        count = len(self.routes)
        self.conflicting, self.parallel, self._refused = [0] * count, [0] * count, [0] * count
        self._yielding = [0] * count
        for row, first in enumerate(self.routes):
            for column, second in enumerate(self.routes[:row]):
                for masks in self._classes(first, second):
                    masks[row] |= 1 << column
                    masks[column] |= 1 << row

    def _classes(self, first: Route, second: Route) -> Iterator[list[int]]:
        rules, a, b = self._rules, first.name, second.name
        loose = self._disturbs(a, b) or self._disturbs(b, a)
        alone = len(rules.maybe_set[a]) == len(rules.maybe_set[b]) == 1
        if rules.apart(first, second) if alone else rules.exclusive(first, second):
            yield self.conflicting
            if b in rules.locked[a] and not loose:
                yield self._refused
            if loose or self._levers[a] & self._levers[b] or self._thrown_by_hand(a, b):
                yield self._yielding  # asking for the second may rightly put the first to stop
        elif not loose and (alone or not rules.may_conflict(first, second)):
            yield self.parallel

    def _disturbs(self, a: str, b: str) -> bool:
        rules = self._rules
        occupied = {track for each in rules.maybe_set[a] for track in each.occupied_tracks}
        in_the_way = occupied and occupied & tracks_wanted(rules, rules.table.routes[b])
        return bool(in_the_way or self._loose[a] & self._touched[b])

    def _thrown_by_hand(self, a: str, b: str) -> bool:
        rules = self._rules
        pairs = product(rules.maybe_set[a], rules.maybe_set[b])
        return any(rules.table.points[p].by_hand for pair in pairs for p in rules.opposed(*pair))

    def run(self, at_rest: Simulator) -> PairResults:
        results, count = PairResults(), len(self.routes)
        height = max(1, _MAX_LANES // count)
        for top in range(0, count, height):
            rows = range(top, min(top + height, count))
            grid = len(rows) * count
            together, failed = self.in_turn(at_rest.fork(grid), rows)
            raced = self.at_once(at_rest.fork(grid), rows)
            raced |= self.at_once(at_rest.fork(grid, reverse=True), rows)
            kept = results.together, results.failed, results.raced
            for masks, mask in zip(kept, (together, failed, raced), strict=True):
                masks += [mask >> n * count & (1 << count) - 1 for n in range(len(rows))]
        return results

    def in_turn(self, simulator: Simulator, rows: range, copies: int = 1) -> tuple[int, int]:
        """The lanes in which both signals cleared, and those that failed."""
        firsts, seconds = self._firsts(rows), self._seconds(rows)
        for scripts in (firsts, seconds):
            for steps in (self._preparing, self._asking):
                for each in rounds_of((steps[route], lanes) for route, lanes in scripts.items()):
                    each.play(simulator, copies)
        first, second = (
            self._up(simulator, each, names.signal_relay, copies) for each in (firsts, seconds)
        )
        accepted = self._up(simulator, seconds, names.lever_relay, copies)
        conflicting, parallel, refused, yielding = (
            self._grid(masks, rows) * copies
            for masks in (self.conflicting, self.parallel, self._refused, self._yielding)
        )
        failed = parallel & ~(first & second) | conflicting & first & second
        failed |= conflicting & ~yielding & ~first | refused & ~yielding & accepted
        failed |= refused & accepted & self._up(simulator, firsts, names.lever_relay, copies)
        return first & second, failed | simulator.unsettled | simulator.shorted

    def at_once(self, simulator: Simulator, rows: range, copies: int = 1) -> int:
        """The lanes in which conflicting routes both cleared, when asked for together."""
        firsts, seconds = self._firsts(rows), self._seconds(rows)
        for scripts in (firsts, seconds):
            for each in rounds_of((self._preparing[r], lanes) for r, lanes in scripts.items()):
                each.play(simulator, copies)
        press, let_go = Round(), Round()
        for route, lanes in (*firsts.items(), *seconds.items()):
            press.add(self._asking[route][0]._replace(wait_ms=0), lanes)
            let_go.add(self._asking[route][-1], lanes)
        both = 0
        for each in (press, let_go):
            each.play(simulator, copies)
            first = self._up(simulator, firsts, names.signal_relay, copies)
            both |= first & self._up(simulator, seconds, names.signal_relay, copies)
        both &= self._grid(self.conflicting, rows) * copies
        return both | simulator.unsettled | simulator.shorted

    def item(self, row: int, column: int) -> Item:
        """One cell of the grid as a step table."""
        first, second = self.routes[row], self.routes[column]
        steps = [*self._preparing[row], *self._asking[row], *self._preparing[column]]
        steps += self._asking[column]
        steps[-1] = steps[-1]._replace(expected=self.expected(row, column))
        if self.parallel[row] >> column & 1:
            title = phrase("{second} stands with {first}", second.name, first.name)
        elif self.conflicting[row] >> column & 1:
            title = phrase("{second} is refused by {first}", second.name, first.name)
        else:
            title = phrase("{second} is asked for with {first}", second.name, first.name)
        return Item(CHECKLIST, title, (first.name, second.name), steps)

    def expected(self, row: int, column: int) -> tuple[Expectation, ...]:
        """What the panel must show once the column's route is asked for with the row's set."""
        first, second = self.routes[row].name, self.routes[column].name
        if self.parallel[row] >> column & 1:
            return signal(second, True), signal(first, True)
        if not self.conflicting[row] >> column & 1:
            return (Expectation(phrase("either, as a condition decides; the circuits settle"), ()),)
        if self._yielding[row] >> column & 1:
            return (Expectation(phrase("not both clear"), ()),)
        refused = (route_set(second, False),) * (self._refused[row] >> column & 1)
        return signal(second, False), signal(first, True), *refused

    def cells(self, masks: list[int]) -> Iterator[tuple[int, int]]:
        return ((r, c) for r, mask in enumerate(masks) for c in lanes_in(mask) if r != c)

    def _firsts(self, rows: range) -> dict[int, int]:
        count = len(self.routes)
        return {row: (1 << count) - 1 << n * count for n, row in enumerate(rows)}

    def _seconds(self, rows: range) -> dict[int, int]:
        comb = sum(1 << n * len(self.routes) for n in range(len(rows)))
        return {column: comb << column for column in range(len(self.routes))}

    def _grid(self, masks: list[int], rows: range) -> int:
        return sum(masks[row] << n * len(self.routes) for n, row in enumerate(rows))

    def _up(
        self, simulator: Simulator, routes: dict[int, int], relay: Callable[[str], str], copies: int
    ) -> int:
        return sum(
            simulator.closed(up(relay(self.routes[route].name))) & lanes * copies
            for route, lanes in routes.items()
        )
