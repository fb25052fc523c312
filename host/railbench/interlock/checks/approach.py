"""The checklist of approach locking: every route is cancelled, with and without a train."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.scene import Scene
from railbench.interlock.checks.setting import longest_release_s
from railbench.interlock.checks.steps import Item, lock_is, route_set, signal
from railbench.interlock.checks.trains import is_plain, tracks_wanted
from railbench.interlock.table.model import Route, Term, plain_names
from railbench.interlock.table.rules import Rules
from railbench.languages import listed, phrase

_LIST = phrase("Approach locking")
_Setting = tuple[tuple[Term, bool], ...]  # conditions, and whether each is to hold


def approach_locking(rules: Rules) -> Iterator[Item]:
    for route in rules.table.routes.values():
        if rules.is_dependent(route):
            continue
        rivals = (
            each
            for each in rules.table.routes.values()
            if each is not route and rules.apart(route, each) and is_plain(rules, route, each)
        )
        rival = next(rivals, None)
        for track, setting in _cases(route):
            if item := _cancel(rules, route, rival, track, setting):
                yield item
        yield from _train_enters(rules, route)
        for starter in rules.opposing_starters(route):
            yield from _home_waits(rules, route, starter)


def _cases(route: Route) -> list[tuple[str | None, _Setting]]:
    """A track to occupy, and the conditions to make true or false beforehand."""
    cases: list[tuple[str | None, _Setting]] = [(None, ())]
    for clause in route.approach:
        cases += [(None, tuple((term, True) for term in when)) for when in clause.when]
        for track in (t.name for option in clause.options for t in option if t.kind == "track"):
            for when in clause.when or ((),):
                for spoilt in (None, *when):
                    cases.append((track, tuple((term, term != spoilt) for term in when)))
    return list(dict.fromkeys(cases))


def _cancel(
    rules: Rules, route: Route, rival: Route | None, track: str | None, setting: _Setting
) -> Item | None:
    scene = Scene(rules)
    scene.set(route)
    for term, holds in setting:
        if not scene.can(term := term if holds else scene.contrary(term)):
            return None
        scene.bring_about(term)
    others = [each for each in scene.routes if each not in rules.company[route.name]]
    if any(route in rules.escort[each.name] for each in others):
        return None  # another route holds it: it is cancelled with that
    unsure = [each for each in rules.escort[route.name] if each not in rules.company[route.name]]
    named = {term.name for clause in route.approach for term in clause.terms}
    decided = named.isdisjoint(name for each in unsure for name in (each.name, *each.points))
    if setting and (not decided or rules.any_apart(unsure, others) or not scene.is_possible()):
        return None
    scene.see(signal(route.name, True))
    if track:
        scene.shunt(track)
    held = not all(map(scene.satisfies, route.approach)) or not route.approach
    held &= route.release_s > 0
    scene.restore(route)
    scene.see(signal(route.name, False))
    if held:
        scene.see_locks(route, 0, every=True)
        if track:
            scene.flicker(track)
        scene.wait(route.release_s - 1)
        scene.see_locks(route, 0, every=True)
        scene.wait(1)
    trains = {track, *route.occupied_tracks}
    occupied = (n for n, each in enumerate(route.sections, 1) if trains.intersection(each.tracks))
    scene.see_locks(route, next(occupied, len(route.sections) + 1), every=True)
    if rival and not setting:
        _rival_sets(scene, route, rival, track)
    if track:
        title = phrase("{route} is cancelled with a train on {track}", route.name, track)
    else:
        title = phrase("{route} is cancelled with no train", route.name)
    if setting:
        terms = (term if holds else scene.contrary(term) for term, holds in setting)
        title = phrase("{title} ({conditions})", title, listed(term.words for term in terms))
    return scene.item(_LIST, title, route)


def _rival_sets(scene: Scene, route: Route, rival: Route, track: str | None) -> None:
    rules = scene.rules
    wanted = tracks_wanted(rules, rival).union(*(each.path for each in rules.escort[route.name]))
    if track and track in wanted:
        scene.recover(track)
    if rules.followers[route.name]:
        scene.wait(longest_release_s(rules, route))
    scene.set(rival)
    scene.see(signal(rival.name, True))


def _train_enters(rules: Rules, route: Route) -> Iterator[Item]:
    tracks = plain_names(route.approach, "track")
    if not (route.entry and route.release_s and (tracks or not route.approach)):
        return
    scene, (first, *second) = Scene(rules), route.entry
    scene.set(route)
    if tracks:
        scene.shunt(tracks[-1])
    scene.restore(route)
    for track in reversed(route.entry):
        scene.shunt(track)
        scene.see_locks(route, 0)
    scene.recover(*route.entry, wait_s=0)
    scene.shunt(first)
    scene.see_locks(route, 0)
    if second:
        scene.report_tracks(False)
        scene.shunt(*second)
        scene.see_locks(route, 0)
        scene.report_tracks(True)
        scene.see(lock_is(route, 0, True))
    title = phrase(
        "only a train on two tracks in order ends the approach lock of {route}", route.name
    )
    yield scene.item(_LIST, title, route)


def _home_waits(rules: Rules, home: Route, starter: Route) -> Iterator[Item]:
    """Check that a home route cannot be set while the opposing starter is approach locked (I5)."""
    tracks = [term.name for clause in starter.approach if (term := clause.plain)]
    if starter.release_s and is_plain(rules, starter, home) and (tracks or not starter.approach):
        scene = Scene(rules)
        for name in rules.followers[starter.name]:  # its own lock on the home would hide this one
            scene.hold(names.through_relay(name), names.DOWN)
        scene.set(starter)
        scene.prepare(home)
        if tracks:
            scene.shunt(tracks[-1])
        scene.restore(starter)
        scene.ask(home)
        scene.see(route_set(home.name, False))
        title = phrase("{home} waits for {starter} to unlock", home.name, starter.name)
        yield scene.item(_LIST, title, home, starter)
