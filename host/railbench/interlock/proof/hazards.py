"""What must never happen, from the table alone. Each hazard is a few facts that hold at once."""

from collections.abc import Iterator
from typing import NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact, down, up
from railbench.interlock.proof.facts import AT_REST, Fact, closed, picks, violations
from railbench.interlock.table.model import OTHER, Route, Term, always
from railbench.interlock.table.rules import Rules

CONFLICT = "Conflicting signals never clear together"
POINTS = "No point moves while its detector track is down or a route locks it"
SIGNAL = "A signal clears only with all that its row needs"
RELEASE = "No route is released sooner than its row says"
WORKING = "Each signal can clear, and the supply is never shorted"
CLAIMS = (CONFLICT, POINTS, SIGNAL, RELEASE, WORKING)


class Hazard(NamedTuple):
    """A state that would break a claim of the proof: all of `facts` at once."""

    claim: str
    routes: tuple[str, ...]
    words: str
    facts: tuple[Fact, ...]


def hazards(rules: Rules) -> list[Hazard]:
    short = Hazard(WORKING, (), "the supply is short-circuited", (Fact("short"),))
    found = [short, *_conflicts(rules), *_points(rules)]
    for route in rules.table.routes.values():
        found += [*_signal(rules, route), *_release(rules, route)]
    return found


def _conflicts(rules: Rules) -> Iterator[Hazard]:
    for first, second in rules.pairs():
        a, b = pair = first.name, second.name
        if rules.share_track(first, second) or rules.apart(first, second):
            both = closed(*(up(names.signal_relay(name)) for name in pair))
            yield Hazard(CONFLICT, pair, f"the signals of {a} and {b} are both clear", both)
        selected = rules.table.style == "route-selection" and rules.opposed(first, second)
        if b in rules.locked[a] or selected:
            both = closed(*(up(names.lever_relay(name)) for name in pair))
            yield Hazard(CONFLICT, pair, f"{a} and {b} are both set", both)
        if b in rules.locked[a]:
            for route, rival in ((first, second), (second, first)):
                lock = names.lock_relay(route, rules.stage_against(route, rival))
                facts = picks(names.signal_relay(rival.name)) + closed(down(lock))
                words = f"{rival.name} clears while {route.name} is locked"
                yield Hazard(CONFLICT, pair, words, facts)


def _points(rules: Rules) -> Iterator[Hazard]:
    for name, point in rules.table.points.items():
        if point.by_hand:
            continue
        control = names.point_control(name)
        moving = Fact("moving", Contact(control, "R"))
        for track in point.tracks:
            facts = (moving, *closed(down(names.track_relay(track))))
            yield Hazard(POINTS, (), f"point {name} is thrown while {track} is occupied", facts)
        for clause in point.needs:
            for words, unmet in violations(rules.table, clause, in_field=False):
                yield Hazard(POINTS, (), f"point {name} is thrown while {words}", (moving, *unmet))
        for lie in "NR":
            driven = Fact("driven", Contact(names.point_machine(name), lie))
            facts = (driven, *closed(Contact(control, OTHER[lie])))
            yield Hazard(POINTS, (), f"the motor of {name} runs against {control}", facts)
    for route in rules.table.routes.values():
        for name, stage in rules.held_points(route).items():
            moving = Fact("moving", Contact(names.point_control(name), "R"))
            facts = (moving, *closed(down(names.lock_relay(route, stage))))
            words = f"point {name} is thrown while {route.name} locks it"
            yield Hazard(POINTS, (route.name,), words, facts)


def _signal(rules: Rules, route: Route) -> Iterator[Hazard]:
    def clear_while(words: str, *facts: Fact) -> Hazard:
        clear = closed(up(names.signal_relay(route.name)))
        return Hazard(SIGNAL, (route.name,), f"{route.name} is clear while {words}", clear + facts)

    table = rules.table
    for stage in range(len(route.sections) + 1):
        lock = names.lock_relay(route, stage)
        yield clear_while(f"{lock} does not lock it", *closed(up(lock)))
    for timer in names.timers(route):
        yield clear_while(f"its timer {timer} has run", *closed(up(timer)))
    for name, position in route.modes.items():
        taken = Fact("open", Contact(names.mode_relay(name), position))
        yield clear_while(f"lever {name} is not taken to {position}", taken)
    for name, lie in route.points.items():
        if not rules.table.points[name].by_hand:
            ordered = Fact("open", Contact(names.point_control(name), lie))
            yield clear_while(f"point {name} is ordered the wrong way", ordered)
    for needed in (table.routes[name] for name in rules.needed[route.name]):
        if route in rules.holders[needed.name]:
            lock = names.lock_relay(needed, 0)
            yield clear_while(f"{needed.name} is not locked", *closed(up(lock)))
    # A relay needs time to drop, so these are hazards only if they last.
    lasting = [Term("point", *lie) for lie in route.points.items()]
    lasting.append(Term("route", route.name, "R"))
    lasting += [Term("track", track) for track in rules.unproved_tracks(route)]
    needs = [clause for clause in route.needs if not clause.mentions("track")]
    for clause in dict.fromkeys((*map(always, lasting), *needs, *route.controls)):
        for words, facts in violations(table, clause, in_field=True):
            yield clear_while(words, *facts, AT_REST)
    for clause in (each for each in route.needs if each.mentions("track")):
        about_points = any(term.kind == "point" for term in clause.terms)
        relay = (names.signal_relay if about_points else names.lever_relay)(route.name)
        for words, facts in violations(table, clause, in_field=False):
            words = f"{relay} picks while {words}"
            yield Hazard(SIGNAL, (route.name,), words, (*picks(relay), *facts))


def _release(rules: Rules, route: Route) -> Iterator[Hazard]:
    def freed(stage: int, words: str, *contacts: Contact) -> Hazard:
        lock = names.lock_relay(route, stage)
        facts = picks(lock) + closed(*contacts)
        return Hazard(RELEASE, (route.name,), f"{lock} frees {route.name} while {words}", facts)

    not_entered: list[list[Contact]] = [[]]
    if len(route.entry) == 2:
        not_entered = [[up(names.track_relay(track))] for track in route.entry]
        not_entered.append([down(names.TRACKS_REPORTED)])
    for contacts in not_entered if route.release_s else ():
        early = [down(names.timer(route, 0)), *contacts]
        for clause in route.approach:
            for words, facts in violations(rules.table, clause, in_field=False):
                hazard = freed(0, f"{words} in its approach", *early)
                yield hazard._replace(facts=(*hazard.facts, *facts))
        if not route.approach:
            yield freed(0, "its time has not run", *early)
    for holder in rules.holders[route.name]:
        yield freed(0, f"{holder.name}, which needs it, is locked", down(names.lock_relay(holder)))
    for stage, section in enumerate(route.sections, 1):
        yield freed(stage, "the part before is locked", down(names.lock_relay(route, stage - 1)))
        early = [down(names.timer(route, stage))] if section.seconds else []
        for track in section.tracks:
            yield freed(stage, f"{track} is occupied", down(names.track_relay(track)), *early)
            recovering = down(names.track_repeater(track))
            yield freed(stage, f"{track} has only just cleared", recovering, *early)
