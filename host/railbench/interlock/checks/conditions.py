"""The part of route setting that tries each further condition of a route, with its 但 and 又は."""

from collections.abc import Iterator
from dataclasses import replace

from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import SETTLE_S, Action, Item, point_lamp, route_set, signal
from railbench.interlock.table.model import Clause, Route, Term
from railbench.interlock.table.rules import Rules
from railbench.languages import listed, phrase

CHECKLIST = phrase("Route setting")


def conditions(rules: Rules, route: Route) -> Iterator[Item]:
    led = {each.name for each in rules.maybe_set[route.name]}.difference(route.named("R"))
    for clause in dict.fromkeys(route.needs + route.controls):
        if clause not in route.needs and clause.plain and clause.plain.kind == "track":
            continue  # these are tried with the signal clear
        if any(term.kind == "route" and term.name in led for term in clause.terms):
            continue  # asking for the route would change it
        for terms in dict.fromkeys(_cases(Script(rules), clause)):
            yield from _try(rules, route, clause, terms)
        yield from _calls_point(rules, route, clause)


def _cases(script: Script, clause: Clause) -> Iterator[tuple[Term, ...]]:
    """The terms to try: all alternatives failing, under each condition; then each holding alone."""
    spoilt = tuple(script.contrary(option[0]) for option in clause.options)
    for when in clause.when or ((),):
        yield when + spoilt
        for term in when:
            yield tuple(script.contrary(each) if each == term else each for each in when) + spoilt
    if not clause.plain:
        for place, option in enumerate(clause.options):
            yield (clause.when or ((),))[0] + option + spoilt[:place] + spoilt[place + 1 :]


def _prepared(rules: Rules, route: Route, clause: Clause, terms: tuple[Term, ...]) -> Script | None:
    """A script that prepares the route but for that clause, and makes the terms hold, if it can."""
    needs, controls = (
        tuple(c for c in cell if c != clause) for cell in (route.needs, route.controls)
    )
    script = Script(rules)
    script.prepare(replace(route, needs=needs, controls=controls))
    script.lay_points(route, ahead_of=terms)
    for term in terms:
        if not script.can(term):
            return None
        script.bring_about(term)
    leads = any(route in rules.maybe_set[each.name] for each in script.routes)
    return script if all(map(script.holds, terms)) and script.is_possible() and not leads else None


def _try(rules: Rules, route: Route, clause: Clause, terms: tuple[Term, ...]) -> Iterator[Item]:
    if (script := _prepared(rules, route, clause, terms)) is None:
        return
    if not (clears := script.satisfies(clause)):
        # Their levers stay over, or the route would call them to where it needs them.
        for kind, name, state in terms:
            if kind == "mode":
                words = phrase("{name} stays at {state}", name, state)
                script.do(words, Action(name, state), wait_s=0)
            elif kind == "point":
                script.throw({name: state})
    script.ask(route)
    script.expect(signal(route.name, clears))
    if clause.plain and clause in route.needs:
        script.expect(route_set(route.name, False))
    states = listed(term.words for term in terms)
    if clears:
        title = phrase("{route} clears with {states}", route.name, states)
    else:
        title = phrase("{route} stays at stop with {states}", route.name, states)
    yield script.item(CHECKLIST, title, route)


def _calls_point(rules: Rules, route: Route, clause: Clause) -> Iterator[Item]:
    (term, *others), *alternatives = clause.options
    if others or alternatives or term.kind != "point" or clause not in route.needs:
        return
    for when in () if rules.table.points[term.name].by_hand else clause.when:
        script = _prepared(rules, route, clause, (*when, Script(rules).contrary(term)))
        group = [*script.routes, *rules.maybe_set[route.name][1:]] if script else []
        if script and not any(term.name in rules.held_points(each) for each in group):
            script.ask(route)
            script.wait(SETTLE_S)
            script.expect(point_lamp(term.name, term.state), signal(route.name, True))
            title = phrase("{route} calls for {lie}", route.name, term.words)
            yield script.item(CHECKLIST, title, route)
