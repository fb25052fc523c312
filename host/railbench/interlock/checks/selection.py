"""The checklist of the route-selection meshes. Relays are held, to try one leg at a time."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import (
    RELAY_STATES,
    SETTLE_S,
    Action,
    Expectation,
    Item,
    relay_is,
    route_set,
    signal,
)
from railbench.interlock.table.model import OTHER, Route
from railbench.interlock.table.plan import End, Lie, Link, Way
from railbench.interlock.table.rules import Rules
from railbench.interlock.table.ways import ways_of
from railbench.languages import phrase

_LIST = phrase("Route selection")


def route_selection(rules: Rules) -> Iterator[Item]:
    if rules.table.style != "route-selection":
        return
    routes, ways = rules.table.routes.values(), ways_of(rules.table)
    mesh = _Mesh(list(ways.values()))
    selected = {lie for route in routes for lie in route.points.items()}
    for route in routes:
        way = ways[route.name]
        legs = dict.fromkeys((t.name, t.state) for link in way.links for t in link.points)
        against = [(p, OTHER[lie]) for p, lie in legs if not mesh.has_a_way_round(way, Lie(p, lie))]
        cutting = [names.selection_relay(*lie) for lie in against if lie in selected]
        opposing = [each for each in routes if ways[each.name].arrival == way.start]
        cutting += dict.fromkeys(names.destination_relay(r, ways[r.name]) for r in opposing)
        for relay in cutting:
            yield _with_held(rules, route, relay, names.UP, route_set(route.name, False))
        goal, returned = names.destination_relay(route, way), names.return_relay(route, way)
        for relay in (names.start_relay(route, way), goal):
            yield _with_held(rules, route, relay, names.DOWN, route_set(route.name, False))
        yield _with_held(rules, route, returned, names.DOWN, signal(route.name, False))
        yield from _through_relay(rules, route)
        selectors = [names.selection_relay(*lie) for lie in legs if lie in selected]
        for relay in selectors:
            yield _with_held(rules, route, relay, names.DOWN, _is(returned, False))
        for name in rules.followers[route.name]:
            alone = [route_set(route.name, True), *(_is(relay, True) for relay in selectors)]
            yield _with_held(rules, route, names.through_relay(name), names.DOWN, *alone)
        yield _stays_dead(rules, route, goal, returned, selectors)
        sharing = sum(names.destination_relay(each, ways[each.name]) == goal for each in routes)
        yield _lever_alone(rules, route, goal, shared=sharing > 1)
        for waiting in (each for each in routes if ways[each.name].start in way.leaves[1:]):
            if route.name not in {each.leader for each in waiting.through}:
                lock = names.destination_lock(start := ways[waiting.name].start)
                yield _with_held(rules, waiting, lock, names.DOWN, signal(waiting.name, False))
                for passing in (each for each in routes if start in ways[each.name].leaves[1:]):
                    script = Script(rules)
                    script.set(passing)
                    script.expect(_is(lock, False))
                    title = phrase("{passing} holds {waiting} at stop", passing.name, waiting.name)
                    yield script.item(_LIST, title, passing)


class _Mesh:
    """The links that routes use, joined at the tracks that they run through."""

    def __init__(self, ways: list[Way]) -> None:
        self._passed = {end.track for way in ways for end in way.leaves[1:]}
        self._links: dict[End, list[tuple[Link, End]]] = {}
        for link in {link for way in ways for link in way.links}:
            left, right = map(self._node, link.ends)
            self._links.setdefault(left, []).append((link, right))
            self._links.setdefault(right, []).append((link, left))

    def has_a_way_round(self, way: Way, lie: Lie) -> bool:
        """Whether the feed could reach the way's end with that leg cut."""
        reached = [self._node(way.start)]
        for node in reached:
            onward = {far for link, far in self._links[node] if lie not in link.points}
            reached += onward.difference(reached)
        return self._node(way.arrival) in reached

    def _node(self, end: End) -> End:
        return End(end.track, "") if end.track in self._passed else end


def _through_relay(rules: Rules, route: Route) -> Iterator[Item]:
    for leader in (rules.table.routes[way.leader] for way in route.through if way.leader):
        script, lock = Script(rules), names.lock_relay(leader)
        script.prepare(route)
        script.hold(lock, names.DOWN, SETTLE_S)
        script.expect(route_set(route.name, False))
        relay = names.through_relay(route.name)
        script.hold(relay, names.UP, SETTLE_S)
        script.expect(route_set(route.name, True))
        yield script.item(_LIST, phrase("{relay} alone sets {route}", relay, route.name), route)


def _is(relay: str, is_up: bool) -> Expectation:
    state = RELAY_STATES[names.UP if is_up else names.DOWN]
    return relay_is(relay, is_up, phrase("{name} {state}", relay, state))


def _with_held(rules: Rules, route: Route, relay: str, at: str, *expected: Expectation) -> Item:
    script = Script(rules)
    script.hold(relay, at)
    script.set(route)
    script.expect(*expected)
    title = phrase("{route} with {relay} held {position}", route.name, relay, RELAY_STATES[at])
    return script.item(_LIST, title, route)


def _lever_alone(rules: Rules, route: Route, goal: str, shared: bool) -> Item:
    script, (lever, side, _) = Script(rules), route.request
    script.prepare(route)
    script.do(phrase("lever {lever} to {side}", lever, side), Action(lever, side))
    script.expect(_is(goal, False))
    if shared:  # as another route to the same place would hold it
        script.hold(goal, names.UP)
        script.expect(route_set(route.name, False))
    title = phrase("{route} is not selected without its button", route.name)
    return script.item(_LIST, title, route)


def _stays_dead(rules: Rules, route: Route, goal: str, returned: str, selectors: list[str]) -> Item:
    script = Script(rules)
    held = [Action(relay, names.UP, hold=True) for relay in selectors]
    pressed = Action(names.button(route.request.button), names.PRESSED)
    words = phrase("hold {selectors} up, press {button}", " ".join(selectors), route.request.button)
    script.do(words, *held, pressed)
    script.expect(_is(goal, False), _is(returned, False))
    script.hold(goal, names.UP, SETTLE_S)
    script.expect(route_set(route.name, False))
    title = phrase("the meshes of {route} are dead without its lever", route.name)
    return script.item(_LIST, title, route)
