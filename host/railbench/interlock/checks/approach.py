"""The checklist of approach locking: every route is cancelled, with and without a train."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.setting import longest_release_s
from railbench.interlock.checks.steps import Item, lock_is, route_set, signal
from railbench.interlock.checks.trains import is_simple, tracks_wanted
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
            if each is not route and rules.apart(route, each) and is_simple(rules, route, each)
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
    script = Script(rules)
    script.set(route)
    for term, holds in setting:
        if not script.can(term := term if holds else script.contrary(term)):
            return None
        script.bring_about(term)
    group = rules.always_set[route.name]
    others = [each for each in script.routes if each not in group]
    if any(route in rules.maybe_set[each.name] for each in others):
        return None  # another route holds it: it is cancelled with that
    unsure = [each for each in rules.maybe_set[route.name] if each not in group]
    named = {term.name for clause in route.approach for term in clause.terms}
    decided = named.isdisjoint(name for each in unsure for name in (each.name, *each.points))
    if setting and (not decided or rules.any_apart(unsure, others) or not script.is_possible()):
        return None
    script.expect(signal(route.name, True))
    if track:
        script.shunt(track)
    held = not all(map(script.satisfies, route.approach)) or not route.approach
    held &= route.release_s > 0
    script.restore(route)
    script.expect(signal(route.name, False))
    if held:
        script.expect_locks(route, 0, every=True)
        if track:
            script.flicker(track)
        script.wait(route.release_s - 1)
        script.expect_locks(route, 0, every=True)
        script.wait(1)
    trains = {track, *route.occupied_tracks}
    occupied = (n for n, each in enumerate(route.sections, 1) if trains.intersection(each.tracks))
    script.expect_locks(route, next(occupied, len(route.sections) + 1), every=True)
    if rival and not setting:
        _rival_sets(script, route, rival, track)
    if track:
        title = phrase("{route} is cancelled with a train on {track}", route.name, track)
    else:
        title = phrase("{route} is cancelled with no train", route.name)
    if setting:
        terms = (term if holds else script.contrary(term) for term, holds in setting)
        title = phrase("{title} ({conditions})", title, listed(term.words for term in terms))
    return script.item(_LIST, title, route)


def _rival_sets(script: Script, route: Route, rival: Route, track: str | None) -> None:
    rules = script.rules
    wanted = tracks_wanted(rules, rival).union(*(each.path for each in rules.maybe_set[route.name]))
    if track and track in wanted:
        script.recover(track)
    if rules.followers[route.name]:
        script.wait(longest_release_s(rules, route))
    script.set(rival)
    script.expect(signal(rival.name, True))


def _train_enters(rules: Rules, route: Route) -> Iterator[Item]:
    tracks = plain_names(route.approach, "track")
    if not (route.entry and route.release_s and (tracks or not route.approach)):
        return
    script, (first, *second) = Script(rules), route.entry
    script.set(route)
    if tracks:
        script.shunt(tracks[-1])
    script.restore(route)
    for track in reversed(route.entry):
        script.shunt(track)
        script.expect_locks(route, 0)
    script.recover(*route.entry, wait_s=0)
    script.shunt(first)
    script.expect_locks(route, 0)
    if second:
        script.report_tracks(False)
        script.shunt(*second)
        script.expect_locks(route, 0)
        script.report_tracks(True)
        script.expect(lock_is(route, 0, True))
    title = phrase(
        "only a train on two tracks in order ends the approach lock of {route}", route.name
    )
    yield script.item(_LIST, title, route)


def _home_waits(rules: Rules, home: Route, starter: Route) -> Iterator[Item]:
    """Check that a home route cannot be set while the opposing starter is approach locked (I5)."""
    tracks = [term.name for clause in starter.approach if (term := clause.plain)]
    if starter.release_s and is_simple(rules, starter, home) and (tracks or not starter.approach):
        script = Script(rules)
        for name in rules.followers[starter.name]:  # its own lock on the home would hide this one
            script.hold(names.through_relay(name), names.DOWN)
        script.set(starter)
        script.prepare(home)
        if tracks:
            script.shunt(tracks[-1])
        script.restore(starter)
        script.ask(home)
        script.expect(route_set(home.name, False))
        title = phrase("{home} waits for {starter} to unlock", home.name, starter.name)
        yield script.item(_LIST, title, home, starter)
