"""The checklist of route setting: each route sets and clears, and only with all that it needs."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.conditions import CHECKLIST, conditions
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import (
    SETTLE_S,
    Action,
    Item,
    point_lamp,
    relay_is,
    route_set,
    signal,
)
from railbench.interlock.table.model import OTHER, Route, Term
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase


def route_setting(rules: Rules) -> Iterator[Item]:
    for route in rules.table.routes.values():
        yield _sets_twice(rules, route)
        yield from _signal_control(rules, route)
        yield from _calling_on(rules, route)
        if not rules.is_dependent(route):
            yield from _lever_and_button(rules, route)
            yield from conditions(rules, route)
            yield from _through_control(rules, route)


def longest_release_s(rules: Rules, route: Route) -> int:
    """The time after which a cancelled route is surely free, with all that is set with it."""
    group = rules.maybe_set[route.name]
    return 1 + sum(each.release_s + sum(s.seconds for s in each.sections) for each in group)


def _sets_twice(rules: Rules, route: Route) -> Item:
    script = Script(rules)
    worked = {n: lie for n, lie in route.points.items() if not rules.table.points[n].by_hand}
    if worked:
        script.throw({name: OTHER[lie] for name, lie in worked.items()})
        script.throw(dict.fromkeys(worked, "C"))
    for _ in range(2):
        script.set(route)
        script.expect(route_set(route.name, True))
        script.expect(*(point_lamp(*lie) for lie in route.points.items()))
        script.expect(*(signal(each.name, True) for each in rules.always_set[route.name]))
        script.expect_locks(route, 0, every=True)
        script.restore(route)
        if rules.is_dependent(route):
            script.restore_all()
        else:
            script.expect(route_set(route.name, False), signal(route.name, False))
        if route.occupied_tracks:
            script.recover(*route.occupied_tracks)
        script.wait(longest_release_s(rules, route))
        script.expect_locks(route, len(route.sections) + 1, every=True)
        script.expect(*(route_set(name, False) for name in rules.followers[route.name]))
    for timer in names.timers(route):
        script.expect(relay_is(timer, False, phrase("{timer} reset", timer)))
    if route.path:
        script.shunt(*dict.fromkeys(route.path))
        script.expect_locks(route, len(route.sections) + 1, every=True)
    return script.item(CHECKLIST, phrase("{route} sets, cancels and sets again", route.name), route)


def _lever_and_button(rules: Rules, route: Route) -> Iterator[Item]:
    lever, side, button = route.request
    if button:
        script = Script(rules)
        script.prepare(route)
        push = names.button(button)
        for what, device, at, back in (
            (phrase("lever {lever}", lever), lever, side, "N"),
            (phrase("button {button}", button), push, names.PRESSED, names.RELEASED),
        ):
            script.do(phrase("{what} alone", what), Action(device, at))
            script.expect(route_set(route.name, False))
            script.do(phrase("{what} back", what), Action(device, back), wait_s=0)
        title = phrase("{route} needs both its lever and its button", route.name)
        yield script.item(CHECKLIST, title, route)
    for name, lie in route.points.items():
        # Another route that locks the point would hide whether this one waits for it.
        script = Script(rules)
        for other in rules.maybe_set[route.name][1:]:
            if other.through and name in rules.held_points(other):
                script.hold(names.through_relay(other.name), names.DOWN)
        script.prepare(route)
        script.satisfy(needs := rules.table.points[name].needs)
        held = any(name in rules.held_points(each) for each in script.routes)
        if held or not all(map(script.satisfies, needs)):
            continue
        machine = names.point_machine(name)
        if rules.table.points[name].by_hand:
            script.throw({name: OTHER[lie]})
            script.ask(route)
        else:
            script.lose_detection(name)
            script.ask(route)
            script.throw({name: OTHER[lie]})
            script.do(phrase("{point} can be detected again", name), Action(machine, "", hold=True))
        script.expect(signal(route.name, False), point_lamp(name, OTHER[lie]))
        script.expect_locks(route, len(route.sections) + 1)
        if rules.table.points[name].by_hand:
            script.expect(route_set(route.name, False))
        title = phrase("{route} waits for point {point}", route.name, name)
        yield script.item(CHECKLIST, title, route)


def _signal_control(rules: Rules, route: Route) -> Iterator[Item]:
    for track in route.signal_tracks:
        script = Script(rules)
        script.set(route)
        for name in rules.awaited_followers[route.name]:
            if track in rules.tracks[name]:  # or this signal would only follow that one
                script.hold(names.signal_relay(name), names.UP)
        script.shunt(track)
        restored = route.restores and route.entry == (track,)
        script.expect(signal(route.name, False), route_set(route.name, not restored))
        words = phrase("{track} clear for an instant", track)
        script.do(words, Action(names.track_relay(track), names.UP), wait_s=0)
        script.expect(signal(route.name, False))
        title = phrase("{track} puts {route} to stop", track, route.name)
        yield script.item(CHECKLIST, title, route)
    for follower in (rules.table.routes[name] for name in rules.awaited_followers[route.name]):
        script = Script(rules)
        script.set(route)
        script.hold(names.signal_relay(follower.name), names.DOWN)
        script.expect(signal(route.name, False))
        title = phrase("{route} clears only with {follower}", route.name, follower.name)
        yield script.item(CHECKLIST, title, route, follower)
    for name in route.points:
        script = Script(rules)
        script.set(route)
        script.lose_detection(name, SETTLE_S)
        script.expect(signal(route.name, False))
        if not rules.table.points[name].by_hand:
            script.wait(longest_release_s(rules, route))
            script.expect_locks(route, 0)
        title = phrase("point {point} puts {route} to stop", name, route.name)
        yield script.item(CHECKLIST, title, route)


def _calling_on(rules: Rules, route: Route) -> Iterator[Item]:
    for track in route.path[-1:] if route.kind == "calling-on" else ():
        script = Script(rules)
        script.prepare(route)
        script.lay_points(route, ahead_of=[Term("track", track)])
        script.shunt(track)
        if script.is_possible():
            script.ask(route)
            script.expect(signal(route.name, True))
            title = phrase("{route} clears into an occupied track", route.name)
            yield script.item(CHECKLIST, title, route)


def _through_control(rules: Rules, route: Route) -> Iterator[Item]:
    for way in route.through:
        script = Script(rules)
        if leader := rules.table.routes.get(way.leader):
            script.prepare(leader)
        script.prepare(route)
        if not all(map(script.can, way.when)):
            continue
        for term in way.when:
            script.bring_about(term)
        if (way.when or way.combination) and not script.is_possible():
            continue
        if leader is None:
            script.wait(longest_release_s(rules, route))
            script.expect(signal(route.name, True))
            title = phrase("{caller} sets {route}", way.when[0].name, route.name)
            yield script.item(CHECKLIST, title, route)
            continue
        request = rules.table.combinations[way.combination][0] if way.combination else None
        if request and route not in rules.maybe_set[leader.name]:
            script.ask(leader)
            script.ask(leader, request)
            script.expect(signal(leader.name, True), route_set(route.name, False))
            script.restore(leader, longest_release_s(rules, leader))
        script.ask(leader, request)
        script.expect(signal(leader.name, True), signal(route.name, True))
        first = leader.entry[:1]
        stays = set(first).isdisjoint(route.signal_tracks) and leader.name not in route.named("R")
        if first and leader.sections and stays:
            script.shunt(*first)
            script.restore(leader)
            script.expect(route_set(leader.name, False), signal(route.name, True))
            script.recover(*first)
        else:
            script.restore(leader)
        script.wait(longest_release_s(rules, leader))
        script.expect(route_set(route.name, False))
        title = phrase("{leader} sets {route} as well", way.combination or leader.name, route.name)
        yield script.item(CHECKLIST, title, leader, route)
