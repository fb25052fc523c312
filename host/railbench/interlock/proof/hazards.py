"""What must never happen, from the table alone. Each hazard is a few facts that hold at once."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact, down, up
from railbench.interlock.table.model import OTHER, Route, Term, plain_names
from railbench.interlock.table.rules import Rules

CONFLICT = "Conflicting signals never clear together"
POINTS = "No point moves under a train or a locked route"
SIGNAL = "A signal clears only over locked track that is clear"
RELEASE = "No route is released ahead of a train"
CLAIMS = (CONFLICT, POINTS, SIGNAL, RELEASE)


class Fact(NamedTuple):
    """A contact is closed, or open; its relay is pulled to move; or nothing is about to move."""

    kind: Literal["closed", "open", "moving", "driven", "rest"]
    contact: Contact = Contact("", "")


class Hazard(NamedTuple):
    claim: str
    routes: tuple[str, ...]
    words: str
    facts: tuple[Fact, ...]


_AT_REST = Fact("rest")


def hazards(rules: Rules) -> list[Hazard]:
    found = [*_conflicts(rules), *_points(rules)]
    for route in rules.table.routes.values():
        found += [*_signal(rules, route), *_release(route)]
    return found


def _closed(*contacts: Contact) -> tuple[Fact, ...]:
    return tuple(Fact("closed", contact) for contact in contacts)


def _picks(relay: str) -> tuple[Fact, ...]:
    return Fact("closed", down(relay)), Fact("moving", up(relay))


def _conflicts(rules: Rules) -> Iterator[Hazard]:
    for first, second in rules.pairs():
        a, b = pair = first.name, second.name
        if rules.overlap(first, second) or rules.apart(first, second):
            both = _closed(*(up(names.signal_relay(name)) for name in pair))
            yield Hazard(CONFLICT, pair, f"the signals of {a} and {b} are both clear", both)
        selected = rules.table.style == "route-selection" and rules.opposed(first, second)
        if b in rules.locked[a] or selected:
            both = _closed(*(up(names.lever_relay(name)) for name in pair))
            yield Hazard(CONFLICT, pair, f"{a} and {b} are both set", both)
        if b in rules.locked[a]:
            for route, rival in ((first, second), (second, first)):
                lock = names.lock_relay(route, rules.stage_against(route, rival))
                facts = _picks(names.signal_relay(rival.name)) + _closed(down(lock))
                yield Hazard(
                    CONFLICT, pair, f"{rival.name} clears while {route.name} is locked", facts
                )


def _points(rules: Rules) -> Iterator[Hazard]:
    for name, point in rules.table.points.items():
        if point.by_hand:
            continue
        control = names.point_control(name)
        moving = Fact("moving", Contact(control, "R"))
        for track in point.tracks:
            facts = (moving, *_closed(down(names.track_relay(track))))
            yield Hazard(POINTS, (), f"point {name} is thrown while {track} is occupied", facts)
        for lie in "NR":
            driven = Fact("driven", Contact(names.point_machine(name), lie))
            facts = (driven, *_closed(Contact(control, OTHER[lie])))
            yield Hazard(POINTS, (), f"the motor of {name} runs against {control}", facts)
    for route in rules.table.routes.values():
        for name, stage in rules.held_points(route).items():
            moving = Fact("moving", Contact(names.point_control(name), "R"))
            facts = (moving, *_closed(down(names.lock_relay(route, stage))))
            words = f"point {name} is thrown while {route.name} locks it"
            yield Hazard(POINTS, (route.name,), words, facts)


def _signal(rules: Rules, route: Route) -> Iterator[Hazard]:
    def clear_while(words: str, *facts: Fact) -> Hazard:
        clear = _closed(up(names.signal_relay(route.name)))
        return Hazard(SIGNAL, (route.name,), f"{route.name} is clear while {words}", clear + facts)

    for stage in range(len(route.sections) + 1):
        lock = names.lock_relay(route, stage)
        yield clear_while(f"{lock} does not lock it", *_closed(up(lock)))
    for name, position in route.modes.items():
        taken = Fact("open", Contact(names.mode_relay(name), position))
        yield clear_while(f"lever {name} is not taken to {position}", taken)
    for name, lie in route.points.items():
        if not rules.table.points[name].by_hand:
            ordered = Fact("open", Contact(names.point_control(name), lie))
            yield clear_while(f"point {name} is ordered the wrong way", ordered)
        # A relay needs time to drop, so what comes from the field is judged once all is at rest.
        detected = Fact("open", Contact(names.point_machine(name), lie))
        yield clear_while(f"point {name} is not detected", detected, _AT_REST)
    for track in (*route.signal_tracks, *rules.unproved_tracks(route)):
        yield clear_while(
            f"{track} is occupied", *_closed(down(names.track_relay(track))), _AT_REST
        )
    for term in (clause.plain for clause in route.needs + route.controls):
        if isinstance(term, Term) and term.kind == "input":
            lost = Fact("open", Contact(term.name, term.state))
            yield clear_while(f"{term.name} is not at {term.state}", lost, _AT_REST)
    cancelled = _closed(down(names.lever_relay(route.name)))
    yield clear_while("it is not set", *cancelled, _AT_REST)


def _release(route: Route) -> Iterator[Hazard]:
    def freed(stage: int, words: str, *contacts: Contact) -> Hazard:
        lock = names.lock_relay(route, stage)
        facts = _picks(lock) + _closed(*contacts)
        return Hazard(RELEASE, (route.name,), f"{lock} frees {route.name} while {words}", facts)

    if route.release_s:
        early = [down(names.timer(route, 0))]
        early += [up(names.track_relay(route.entry))] if route.entry else []
        for track in plain_names(route.approach, "track"):
            yield freed(
                0, f"a train approaches on {track}", down(names.track_repeater(track)), *early
            )
        if not route.approach:
            yield freed(0, "its time has not run", *early)
    for stage, section in enumerate(route.sections, 1):
        yield freed(stage, "the part before is locked", down(names.lock_relay(route, stage - 1)))
        early = [down(names.timer(route, stage))] if section.seconds else []
        for track in section.tracks:
            yield freed(stage, f"{track} is occupied", down(names.track_relay(track)), *early)
            yield freed(
                stage, f"{track} has only just cleared", down(names.track_repeater(track)), *early
            )
