"""The checklist of route locking: a train runs through, and the route is freed only behind it."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, product, zip_longest

from railbench.interlock.checks.script import Script
from railbench.interlock.checks.setting import longest_release_s
from railbench.interlock.checks.steps import SETTLE_S, Item, lock_is, point_lamp, route_set, signal
from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import OTHER, Route
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase

MAX_RIVALS = 16  # for each route. Every pair is still tried in its own checklist, and proved.

_LIST = phrase("Route locking")


class _Train:
    """Enters a route that is set, whose lever is then put back, and moves on track by track."""

    def __init__(self, rules: Rules, route: Route) -> None:
        self.script, self._route = Script(rules), route
        self.on: set[str] = set()
        self.released = 0
        self.script.set(route)

    def run(self, flickers: bool = False) -> Iterator[None]:
        """Yields whenever the train has stood long enough for the circuits to follow."""
        script, route = self.script, self._route
        script.shunt(route.path[0])
        self.on = {route.path[0]}
        _put_back(script, route)
        self.released = 1
        yield
        for track, ahead in zip(route.path, [*route.path[1:], None], strict=True):
            if flickers:
                script.flicker(track)
                yield
            yield from self._stand()
            if ahead != track:
                if ahead:
                    script.shunt(ahead)
                script.recover(track)
                self.on = {ahead} if ahead else set()
                self._free_what_is_clear()
                yield

    @property
    def through(self) -> bool:
        return self.released > len(self._route.sections)

    @property
    def on_a_timer(self) -> bool:
        return not self.through and self._route.sections[self.released - 1].seconds > 0

    def _stand(self) -> Iterator[None]:
        while self.on_a_timer:
            seconds = self._route.sections[self.released - 1].seconds
            self.script.wait(seconds + SETTLE_S)
            self.released += 1
            self._free_what_is_clear()
            yield

    def _free_what_is_clear(self) -> None:
        sections = self._route.sections[self.released - 1 :]
        held = (n for n, each in enumerate(sections) if not self.on.isdisjoint(each.tracks))
        self.released += next(held, len(sections))


def _put_back(script: Script, route: Route) -> None:
    """Put the lever back, and wait for the approach lock's time if it has to run."""
    approach_clear = route.approach and all(map(script.satisfies, route.approach))
    script.restore(route, 0 if approach_clear else route.release_s)


def route_locking(rules: Rules) -> Iterator[Item]:
    for route in rules.table.routes.values():
        if route.sections and not rules.is_dependent(route):
            yield _sections(rules, route)
            yield from _timed_sections(rules, route)
            yield from _needed_routes(rules, route)
            for rival in _rivals(rules, route):
                yield _rival_waits(rules, route, rival)


def _sections(rules: Rules, route: Route) -> Item:
    train = _Train(rules, route)
    script, points = train.script, rules.table.points
    others = {name for each in rules.maybe_set[route.name][1:] for name in rules.held_points(each)}
    stages = {
        n: s for n, s in rules.held_points(route).items() if n in route.points.keys() - others
    }
    if stages:
        script.throw({name: OTHER[route.points[name]] for name in stages})
        script.expect(signal(route.name, True))
    for _ in train.run(flickers=True):
        if not train.on_a_timer or route.sections[train.released - 1].seconds > 2 * SETTLE_S:
            script.expect_locks(route, train.released)
        for name, stage in list(stages.items()):
            if train.released <= stage or not train.on.isdisjoint(points[name].tracks):
                # The lever is against it, so a point that was free would have lost its lamp.
                script.expect(*[point_lamp(name, route.points[name])] * (not train.on_a_timer))
            elif script.steps[-1].wait_ms >= 1000 * SETTLE_S and not points[name].needs:
                script.expect(point_lamp(name, OTHER[route.points[name]]))
                del stages[name]
    return script.item(
        _LIST, phrase("{route} holds its points ahead of a train", route.name), route
    )


def _timed_sections(rules: Rules, route: Route) -> Iterator[Item]:
    for stage, section in enumerate(route.sections, 1):
        earlier = {track for each in route.sections[: stage - 1] for track in each.tracks}
        if section.seconds and section.tracks[0] not in earlier:
            script = Script(rules)
            script.set(route)
            script.wait(section.seconds)
            script.shunt(section.tracks[0])
            _put_back(script, route)
            for seconds, is_free in ((section.seconds - 1, False), (1, True)):
                script.wait(seconds)
                script.expect(lock_is(route, stage - 1, True), lock_is(route, stage, is_free))
            title = phrase("{route} frees {track} by time", route.name, section.tracks[0])
            yield script.item(_LIST, title, route)


def _needed_routes(rules: Rules, route: Route) -> Iterator[Item]:
    timed = {track for each in route.sections if each.seconds for track in each.tracks}
    tracks = [track for track in route.locked_tracks if track not in timed]
    for name, track in product(rules.needed[route.name], tracks[-1:]):
        script, needed = Script(rules), rules.table.routes[name]
        script.set(route)
        script.shunt(track)
        script.restore(route)
        script.restore(needed, longest_release_s(rules, route))
        script.expect_locks(needed, 0)
        if len(rules.maybe_set[route.name]) == 2:  # or a third route may hold it
            script.recover(track)
            script.wait(longest_release_s(rules, route))
            script.expect_locks(needed, len(needed.sections) + 1)
        title = phrase("a train in {route} keeps {name} locked", route.name, name)
        yield script.item(_LIST, title, route, needed)


def _rivals(rules: Rules, route: Route) -> list[Route]:
    """The routes that it excludes, up to MAX_RIVALS, spread over the stages that free them."""
    others = (each for each in rules.table.routes.values() if each is not route)
    excluded = (each for each in others if rules.exclusive(route, each))
    by_stage = grouped((_freeing_stage(rules, route, each), each) for each in excluded)
    plain = (filter(partial(is_simple, rules, route), rivals) for rivals in by_stage.values())
    return list(islice(filter(None, chain.from_iterable(zip_longest(*plain))), MAX_RIVALS))


def is_simple(rules: Rules, route: Route, rival: Route) -> bool:
    """Whether asking for the rival is all that it takes, once the route is free."""
    ours, theirs = rules.maybe_set[route.name], rules.maybe_set[rival.name]
    needs = [clause for each in ours + theirs for clause in each.needs]
    needs += [c for each in theirs for name in each.points for c in rules.table.points[name].needs]
    if any(clause.mentions("route") or clause.mentions("point") for clause in needs):
        return False
    if any(each.occupied_tracks for each in ours + theirs):
        return False
    certain = rules.awaited[route.name] + rules.awaited[rival.name]
    for one, other in product(ours, theirs):
        against = any(other.modes.get(name, at) != at for name, at in one.modes.items())
        by_hand = any(rules.table.points[name].by_hand for name in rules.opposed(one, other))
        unsure = not (one in certain and other in certain) and rules.apart(one, other)
        if against or by_hand or unsure or one is other:
            return False
    return True


def tracks_wanted(rules: Rules, route: Route) -> set[str]:
    """Every name on which a train could keep the route from clearing."""
    group = rules.maybe_set[route.name]
    points = [rules.table.points[name] for each in group for name in each.points]
    clauses = [clause for each in group for clause in each.needs + each.controls]
    clauses += [clause for point in points for clause in point.needs]
    return {t.name for c in clauses for t in c.terms}.union(*(point.tracks for point in points))


def _freeing_stage(rules: Rules, route: Route, rival: Route) -> int:
    """The last stage that keeps the rival at stop.

    A route that is controlled through stays set until the whole of its leader is free.
    """
    stages = [0]
    for other in rules.always_set[rival.name]:
        if any(rules.apart(each, other) for each in rules.always_set[route.name][1:]):
            return len(route.sections)
        held = rules.held_points(route)
        stages += [held[name] for name in rules.opposed(route, other) if name in held]
        if other.name in rules.locked[route.name]:
            stages.append(rules.stage_against(route, other))
    return max(stages)


def _rival_waits(rules: Rules, route: Route, rival: Route) -> Item:
    train = _Train(rules, route)
    script, stage = train.script, _freeing_stage(rules, route, rival)
    wanted = tracks_wanted(rules, rival)
    followed = rules.any_apart(rules.always_set[route.name][1:], rules.always_set[rival.name])
    script.prepare(rival)
    for count, _ in enumerate(train.run()):
        if count == 0:
            script.ask(rival)
        if train.released <= stage:
            script.expect(*[signal(rival.name, False)] * (not train.on_a_timer))
        elif train.on.isdisjoint(wanted) and not followed:
            break
    script.restore(rival, longest_release_s(rules, route) if followed else 0)
    if followed:
        script.expect(*(route_set(name, False) for name in rules.followers[route.name]))
    script.ask(rival)
    script.expect(signal(rival.name, True))
    title = phrase("{rival} waits for a train in {route}", rival.name, route.name)
    return script.item(_LIST, title, route, rival)
