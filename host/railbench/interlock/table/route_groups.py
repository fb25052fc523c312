"""Which routes go together: by through control, or because one needs another to be set."""

from dataclasses import replace
from itertools import product

from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import Clause, Route, Table, plain_names

Graph = dict[str, list[str]]


class RouteGroups:
    """For each route, the routes that are set with it.

    A route's `awaited`, `always_set` and `maybe_set` each start with the route itself.
    Each list includes the one before.
    """

    def __init__(self, table: Table) -> None:
        routes = table.routes
        self.followers = _followers(routes)
        """The routes that are always set along with each."""
        self.needed = {name: plain_names(r.needs, "route", "R") for name, r in routes.items()}
        """The routes that must be set before each."""
        wanted = {name: route.named("R") for name, route in routes.items()}
        self.awaited_followers = {
            name: [each for each in led if name not in _reachable(each, self.followers)]
            for name, led in self.followers.items()
        }
        """The followers whose signals must clear first. In a ring, each would wait for ever."""
        self.awaited: dict[str, list[Route]] = {}
        """The routes that must be locked for each one's signal to clear."""
        self.always_set: dict[str, list[Route]] = {}
        """The routes that are set whenever each one is."""
        self.maybe_set: dict[str, list[Route]] = {}
        """The routes that may be set with each one, where a condition or a choice decides."""
        pairs: list[tuple[str, str]] = []
        sometimes = _followers(routes, conditions=True)
        ever = _followers(routes, conditions=True, combinations=True)
        for name in routes:
            cleared = _reachable(name, self.awaited_followers)
            for lists, members in (
                (self.awaited, cleared + [n for each in cleared for n in self.needed[each]]),
                (self.always_set, _reachable(name, self.followers, self.needed)),
                (self.maybe_set, _reachable(name, sometimes, wanted)),
            ):
                lists[name] = [routes[each] for each in dict.fromkeys(members)]
            pairs += product([name], [*_reachable(name, ever, self.needed)[1:], *wanted[name]])
        for name, route in routes.items():
            if route.kind == "overrun" and route.origin:  # a train may go on over its overrun
                for other in (r.name for r in routes.values() if r.origin == route.origin):
                    if other not in route.locks and name not in routes[other].locks:
                        pairs.append((name, other))
        self.partners = _both_ways(routes, pairs)
        """The routes that are meant to stand with each, so that they never conflict with it."""
        self.holders: dict[str, list[Route]] = {name: [] for name in routes}
        """The routes that need each to be set, and keep it locked until they are free."""
        for route in routes.values():
            for name in () if self.is_dependent(route) else self.needed[route.name]:
                self.holders[name].append(route)

    def is_dependent(self, route: Route) -> bool:
        """Whether it needs a route that may control it through, and so is never worked alone."""
        return any(route in self.maybe_set[name] for name in route.named("R"))


def apply_through_control(routes: dict[str, Route]) -> dict[str, Route]:
    """The routes without the needs that through control overrules. Where routes control each other
    in a ring, what sets one sets them all."""
    always, ever = _followers(routes), _followers(routes, conditions=True, combinations=True)
    led = {name: _reachable(name, always) for name in routes}
    partners = _both_ways(routes, [(n, other) for n in routes for other in _reachable(n, ever)])
    result = {}
    for name, route in routes.items():
        ring = [each for each in led[name] if name in led[each]]
        ways = dict.fromkeys(w for each in ring for w in routes[each].through if w.leader != name)
        needs = [c for c in route.needs if not _overruled(c, partners[name], led[name])]
        result[name] = replace(route, through=tuple(ways), needs=tuple(needs))
    return result


def _both_ways(routes: dict[str, Route], pairs: list[tuple[str, str]]) -> dict[str, set[str]]:
    others = grouped(pairs + [(second, first) for first, second in pairs])
    return {name: set(others.get(name, ())) for name in routes}


def _overruled(clause: Clause, partners: set[str], led: list[str]) -> bool:
    if len(clause.options) > 1 or len(clause.options[0]) > 1:
        return False
    kind, name, state = clause.options[0][0]
    return kind == "route" and name in (partners if state == "N" else led)


def _followers(
    routes: dict[str, Route], conditions: bool = False, combinations: bool = False
) -> Graph:
    led: Graph = {name: [] for name in routes}
    for name, route in routes.items():
        for leader, combination, when in route.through:
            if leader and (conditions or not when) and (combinations or not combination):
                led[leader].append(name)
    return led


def _reachable(start: str, *graphs: Graph) -> list[str]:
    found = [start]
    for name in found:
        for other in (other for graph in graphs for other in graph[name]):
            if other not in found:
                found.append(other)
    return found
