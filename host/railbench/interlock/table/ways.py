"""Finds where each route of a table runs in the plan.

A row may be wrong, which is what a check is for. So of the ways that lead on from its signal, it is
given the one that disagrees least with it.
"""

from collections.abc import Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

from railbench.errors import InputError
from railbench.interlock.table.model import Route, Table, plain_names
from railbench.interlock.table.plan import BACK, ON_SIGHT, Link, Plan, Signal, Way

# What each disagreement between a row and a way costs.
_UNNAMED_TRACK, _UNUSED_TRACK, _UNNAMED_POINT, _WRONG_POINT, _WRONG_END = 2, 1, 1, 2, 5
_MAX_STEPS = 20_000


def with_ways(table: Table, plan: Plan) -> Table:
    """The table with the plan, and each route with its way and with a signal in that plan."""
    given = {name.upper(): signal for name, signal in plan.signals.items()}
    routes = [route for route in table.routes.values() if route.kind != "overrun"]
    signals = {
        route.name: given.get(route.signal.upper()) or _signal_in_place(route, plan)
        for route in routes
    }
    implied = {f"{s.name} {s.berth} {s.ahead}": s for s in signals.values() if s}
    signalled = plan if plan.signals else replace(plan, signals=implied)
    found = dict(table.routes)
    for route in routes:
        if signal := signals[route.name]:
            search = _Search(route, signalled, stops_anywhere=not plan.signals)
            if best := search.best(signal.berth, signal.side, signal.ahead):
                found[route.name] = replace(route, way=best[1], post=signal)
    return replace(table, routes=found, plan=signalled)


def ways_of(table: Table) -> dict[str, Way]:
    """Every route's way, for route-selection circuits."""
    if table.plan is None:
        raise InputError(
            f"{table.name}: route-selection circuits follow the track layout, and the table has "
            "none. Give it a 'layout', or give --layout."
        )
    ways = {}
    for name, route in table.routes.items():
        if (way := route.way or _overrun(route, table.plan)) is None:
            raise InputError(
                f"{route.place}: the layout has no way for {name}, which route-selection "
                "circuits need. Correct its start and end, or the layout."
            )
        ways[name] = way
    return ways


def _overrun(route: Route, plan: Plan) -> Way | None:
    start = _implied_signal(route, plan) if route.kind == "overrun" else None
    search = _Search(route, replace(plan, signals={}), stops_anywhere=True)
    best = start and search.best(start.berth, start.side, start.ahead)
    return best[1] if best else None


def _signal_in_place(route: Route, plan: Plan) -> Signal | None:
    """The plan's signal at the place and of the class that a row implies, whatever its name."""
    implied = _implied_signal(route, plan)
    if implied is None or not plan.signals:
        return implied
    alike = (
        each
        for each in plan.signals.values()
        if (each.berth, each.ahead) == (implied.berth, implied.ahead)
        and (each.kind in ON_SIGHT) == (route.kind in ON_SIGHT)
    )
    return next(alike, None)


def _implied_signal(route: Route, plan: Plan) -> Signal | None:
    """Where the row itself puts its signal: after its start, or else before its first track."""
    if route.origin in plan.tracks:
        berths = [route.origin]
    else:
        before = [k.towards(s) for t in route.path[:1] for s in "LR" for k in plan.links_at(t, s)]
        approach = plain_names(route.approach, "track")
        berths = sorted(set(before) - set(route.path), key=lambda t: (t not in approach, t))
        berths = berths or approach[-1:]
    search = _Search(route, replace(plan, signals={}), stops_anywhere=True, open_ended=True)
    found = [best for berth in berths for side in "RL" if (best := search.best(berth, side))]
    if not found:
        return None
    _, way = min(found, key=lambda best: best[0])
    return Signal(route.signal, route.kind, way.berth, way.tracks[0], way.side)


class _Search:
    """A best-first search for a route's way. With `stops_anywhere`, its end needs no signal."""

    def __init__(
        self, route: Route, plan: Plan, stops_anywhere: bool, open_ended: bool = False
    ) -> None:
        self._route, self._plan, self._named = route, plan, set(route.path)
        self._stops_anywhere = stops_anywhere
        signal = plan.signals.get(route.destination)
        stated = route.destination if route.destination in plan.tracks else None
        self._end = stated or (signal.berth if signal else None)
        self._open_ended = open_ended and self._end is None

    def best(self, berth: str, side: str, ahead: str | None = None) -> tuple[int, Way] | None:
        """The way that fits best, and what it costs."""
        order, queue = count(), list[tuple[int, int, bool, Way]]()
        firsts = self._plan.links_at(berth, side)
        for link in (each for each in firsts if ahead in (None, each.towards(side))):
            if way := _longer(Way(berth, side, (), {}), link):
                heappush(queue, (self._cost(way), next(order), False, way))
        while queue and next(order) < _MAX_STEPS:
            cost, _, is_whole, way = heappop(queue)
            if is_whole:
                return cost, way
            for whole in self._ended(way):
                heappush(queue, (self._cost(whole) + self._unused(whole), next(order), True, whole))
            for longer in self._continued(way):
                heappush(queue, (self._cost(longer), next(order), False, longer))
        return None

    def _ended(self, way: Way) -> Iterator[Way]:
        plan, last = self._plan, way.tracks[-1]
        onward = plan.links_at(last, way.side)
        for link in (each for each in onward if plan.signals_on(each, way.side)):
            behind = {name: lie for name, lie in link.points if last in plan.sites[name]}
            if all(way.lies.get(name, lie) == lie for name, lie in behind.items()):
                yield way._replace(lies=way.lies | behind, exit=link)
        if not onward or self._open_ended or self._stops_short(last):
            yield way

    def _stops_short(self, track: str) -> bool:
        """Whether a train may be sent to this track, although no signal stands at its end."""
        if track != self._end or not self._stops_anywhere:
            return False
        is_plain = not any(track in site for site in self._plan.sites.values())
        return is_plain or self._route.kind in (*ON_SIGHT, "overrun") or not self._plan.signals

    def _continued(self, way: Way) -> Iterator[Way]:
        for link in self._plan.links_at(way.tracks[-1], way.side):
            passed = self._plan.signals_on(link, way.side)
            if (not passed or self._passes(way, link, passed)) and (longer := _longer(way, link)):
                yield longer

    def _passes(self, way: Way, link: Link, signals: list[Signal]) -> bool:
        """Whether the route runs on past these signals. At a main signal, its row must say so."""
        route = self._route
        if self._end is not None:
            return self._end not in way.tracks
        minor = route.kind in ON_SIGHT or all(each.kind in ON_SIGHT for each in signals)
        listed = any(each.name in route.passes for each in signals)
        return listed or (minor and link.towards(way.side) in self._named)

    def _cost(self, way: Way) -> int:
        points = self._route.points
        unnamed = sum(track not in self._named for track in way.tracks)
        return _UNNAMED_TRACK * unnamed + sum(
            _WRONG_POINT if name in points else _UNNAMED_POINT
            for name, lie in way.lies.items()
            if points.get(name) != lie
        )

    def _unused(self, way: Way) -> int:
        wrong_end = self._end not in (None, way.tracks[-1])
        return _UNUSED_TRACK * len(self._named.difference(way.tracks)) + _WRONG_END * wrong_end


def _longer(way: Way, link: Link) -> Way | None:
    """The way with one more link, unless its points lie otherwise or it has come full circle."""
    if link.towards(way.side) in (link.towards(BACK[way.side]), way.berth, *way.tracks):
        return None
    if any(way.lies.get(name, lie) != lie for name, lie in link.points):
        return None
    return way._replace(links=(*way.links, link), lies=way.lies | dict(link.points))
