"""The checklist of route setting: each route sets and clears, and only with all that it needs."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.conditions import CHECKLIST, conditions
from railbench.interlock.checks.scene import Scene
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
    going = rules.escort[route.name]
    return 1 + sum(each.release_s + sum(s.seconds for s in each.sections) for each in going)


def _sets_twice(rules: Rules, route: Route) -> Item:
    scene = Scene(rules)
    worked = {n: lie for n, lie in route.points.items() if not rules.table.points[n].by_hand}
    if worked:
        scene.throw({name: OTHER[lie] for name, lie in worked.items()})
        scene.throw(dict.fromkeys(worked, "C"))
    for _ in range(2):
        scene.set(route)
        scene.see(route_set(route.name, True), *(point_lamp(*lie) for lie in route.points.items()))
        scene.see(*(signal(each.name, True) for each in rules.company[route.name]))
        scene.see_locks(route, 0, every=True)
        scene.restore(route)
        if rules.is_dependent(route):
            scene.restore_all()
        else:
            scene.see(route_set(route.name, False), signal(route.name, False))
        if route.occupied_tracks:
            scene.recover(*route.occupied_tracks)
        scene.wait(longest_release_s(rules, route))
        scene.see_locks(route, len(route.sections) + 1, every=True)
        scene.see(*(route_set(name, False) for name in rules.followers[route.name]))
    for timer in names.timers(route):
        scene.see(relay_is(timer, False, phrase("{timer} reset", timer)))
    if route.path:
        scene.shunt(*dict.fromkeys(route.path))
        scene.see_locks(route, len(route.sections) + 1, every=True)
    return scene.item(CHECKLIST, phrase("{route} sets, cancels and sets again", route.name), route)


def _lever_and_button(rules: Rules, route: Route) -> Iterator[Item]:
    lever, side, button = route.request
    if button:
        scene = Scene(rules)
        scene.prepare(route)
        push = names.button(button)
        for what, device, at, back in (
            (phrase("lever {lever}", lever), lever, side, "N"),
            (phrase("button {button}", button), push, names.PRESSED, names.RELEASED),
        ):
            scene.do(phrase("{what} alone", what), Action(device, at))
            scene.see(route_set(route.name, False))
            scene.do(phrase("{what} back", what), Action(device, back), wait_s=0)
        title = phrase("{route} needs both its lever and its button", route.name)
        yield scene.item(CHECKLIST, title, route)
    for name, lie in route.points.items():
        # Another route that locks the point would hide whether this one waits for it.
        scene = Scene(rules)
        for other in rules.escort[route.name][1:]:
            if other.through and name in rules.held_points(other):
                scene.hold(names.through_relay(other.name), names.DOWN)
        scene.prepare(route)
        scene.satisfy(needs := rules.table.points[name].needs)
        held = any(name in rules.held_points(each) for each in scene.routes)
        if held or not all(map(scene.satisfies, needs)):
            continue
        machine = names.point_machine(name)
        if rules.table.points[name].by_hand:
            scene.throw({name: OTHER[lie]})
            scene.ask(route)
        else:
            scene.lose_detection(name)
            scene.ask(route)
            scene.throw({name: OTHER[lie]})
            scene.do(phrase("{point} can be detected again", name), Action(machine, "", hold=True))
        scene.see(signal(route.name, False), point_lamp(name, OTHER[lie]))
        scene.see_locks(route, len(route.sections) + 1)
        if rules.table.points[name].by_hand:
            scene.see(route_set(route.name, False))
        title = phrase("{route} waits for point {point}", route.name, name)
        yield scene.item(CHECKLIST, title, route)


def _signal_control(rules: Rules, route: Route) -> Iterator[Item]:
    for track in route.signal_tracks:
        scene = Scene(rules)
        scene.set(route)
        for name in rules.awaited_followers[route.name]:
            if track in rules.tracks[name]:  # or this signal would only follow that one
                scene.hold(names.signal_relay(name), names.UP)
        scene.shunt(track)
        restored = route.restores and route.entry == (track,)
        scene.see(signal(route.name, False), route_set(route.name, not restored))
        words = phrase("{track} clear for an instant", track)
        scene.do(words, Action(names.track_relay(track), names.UP), wait_s=0)
        scene.see(signal(route.name, False))
        title = phrase("{track} puts {route} to stop", track, route.name)
        yield scene.item(CHECKLIST, title, route)
    for follower in (rules.table.routes[name] for name in rules.awaited_followers[route.name]):
        scene = Scene(rules)
        scene.set(route)
        scene.hold(names.signal_relay(follower.name), names.DOWN)
        scene.see(signal(route.name, False))
        title = phrase("{route} clears only with {follower}", route.name, follower.name)
        yield scene.item(CHECKLIST, title, route, follower)
    for name in route.points:
        scene = Scene(rules)
        scene.set(route)
        scene.lose_detection(name, SETTLE_S)
        scene.see(signal(route.name, False))
        if not rules.table.points[name].by_hand:
            scene.wait(longest_release_s(rules, route))
            scene.see_locks(route, 0)
        title = phrase("point {point} puts {route} to stop", name, route.name)
        yield scene.item(CHECKLIST, title, route)


def _calling_on(rules: Rules, route: Route) -> Iterator[Item]:
    for track in route.path[-1:] if route.kind == "calling-on" else ():
        scene = Scene(rules)
        scene.prepare(route)
        scene.lay_points(route, ahead_of=[Term("track", track)])
        scene.shunt(track)
        if scene.is_possible():
            scene.ask(route)
            scene.see(signal(route.name, True))
            title = phrase("{route} clears into an occupied track", route.name)
            yield scene.item(CHECKLIST, title, route)


def _through_control(rules: Rules, route: Route) -> Iterator[Item]:
    for way in route.through:
        scene = Scene(rules)
        if leader := rules.table.routes.get(way.leader):
            scene.prepare(leader)
        scene.prepare(route)
        if not all(map(scene.can, way.when)):
            continue
        for term in way.when:
            scene.bring_about(term)
        if (way.when or way.combination) and not scene.is_possible():
            continue
        if leader is None:
            scene.wait(longest_release_s(rules, route))
            scene.see(signal(route.name, True))
            title = phrase("{caller} sets {route}", way.when[0].name, route.name)
            yield scene.item(CHECKLIST, title, route)
            continue
        request = rules.table.combinations[way.combination][0] if way.combination else None
        if request and route not in rules.escort[leader.name]:
            scene.ask(leader)
            scene.ask(leader, request)
            scene.see(signal(leader.name, True), route_set(route.name, False))
            scene.restore(leader, longest_release_s(rules, leader))
        scene.ask(leader, request)
        scene.see(signal(leader.name, True), signal(route.name, True))
        first = leader.entry[:1]
        stays = set(first).isdisjoint(route.signal_tracks) and leader.name not in route.named("R")
        if first and leader.sections and stays:
            scene.shunt(*first)
            scene.restore(leader)
            scene.see(route_set(leader.name, False), signal(route.name, True))
            scene.recover(*first)
        else:
            scene.restore(leader)
        scene.wait(longest_release_s(rules, leader))
        scene.see(route_set(route.name, False))
        title = phrase("{leader} sets {route} as well", way.combination or leader.name, route.name)
        yield scene.item(CHECKLIST, title, leader, route)
