"""From a route's lever relay to its signal: route check, approach and route locking.

Each relay proves the one before it by a contact, so that no result depends on which is faster.
"""

from railbench.interlock import names
from railbench.interlock.circuits.draft import DraftNetlist
from railbench.interlock.circuits.equipment import proved_clear
from railbench.interlock.circuits.netlist import Contact, Gate, down, either, up
from railbench.interlock.circuits.passage import draw_passage, entered
from railbench.interlock.table.model import Clause, Route, Term


def draw_locking(
    draft: DraftNetlist, route: Route, checked: list[Gate], guarded: list[Gate]
) -> None:
    """Draw a route from its check to its signal. Those two also get `checked` and `guarded`."""
    lever, check = names.lever_relay(route.name), names.check_relay(route.name)
    lies: list[Gate] = [up(names.point_indication(name, lie)) for name, lie in route.points.items()]
    lies_and_terms = [*lies, *draft.satisfied(filter(_is_about_points, route.needs))]
    draft.sheet = "Route check"
    # It sticks, so that a point that loses its detection does not unlock the route.
    stick: list[Gate] = [up(check)] if lies_and_terms or checked else []
    draft.relay(check, [up(lever), *either([*checked, *lies_and_terms], stick)])
    draw_passage(draft, route)
    _draw_approach_lock(draft, route)
    _draw_sections(draft, route)
    _draw_signal(draft, route, [*lies_and_terms, *guarded])


def _is_about_points(clause: Clause) -> bool:
    return any(term.kind == "point" for term in clause.terms)


def needs_to_set(route: Route) -> tuple[list[Clause], list[Clause]]:
    """What the lever relay needs all along, and the tracks that it needs only to pick."""
    clauses = [clause for clause in route.needs if not _is_about_points(clause)]
    return (
        [clause for clause in clauses if not clause.mentions("track")],
        [clause for clause in clauses if clause.mentions("track")],
    )


def _draw_approach_lock(draft: DraftNetlist, route: Route) -> None:
    draft.sheet = "Approach locking"
    lock, timer = names.lock_relay(route, 0), names.timer(route, 0)
    cancelled = [down(names.check_relay(route.name)), down(names.signal_relay(route.name))]
    ways: list[list[Gate]] = [[]]
    if route.release_s:
        draft.relay(timer, [*cancelled, down(lock)], ms=1000 * route.release_s)
        ways = [[up(timer)]]
        ways += [draft.satisfied(route.approach)] if route.approach else []
        ways += [entered(route)] if len(route.entry) == 2 else []
    if holders := draft.rules.holders[route.name]:
        ways = [[*(up(names.lock_relay(each)) for each in holders), *either(*ways)]]
    draft.relay(lock, [*cancelled, *either([up(lock)], *ways)])


def _draw_sections(draft: DraftNetlist, route: Route) -> None:
    draft.sheet = "Route locking"
    for stage, section in enumerate(route.sections, 1):
        lock, before = names.lock_relay(route, stage), up(names.lock_relay(route, stage - 1))
        ways: list[list[Gate]] = [[up(lock)], proved_clear(section.tracks)]
        if section.seconds:
            timer = names.timer(route, stage)
            draft.relay(timer, [before, down(lock)], ms=1000 * section.seconds)
            ways.append([up(timer)])
        draft.relay(lock, [before, *either(*ways)])


def _draw_signal(draft: DraftNetlist, route: Route, extra: list[Gate]) -> None:
    draft.sheet = "Signal control"

    def secured(term: Term) -> list[Gate]:
        if (term.kind, term.state) != ("route", "R"):
            return [draft.contact_for(term)]
        return _secured(draft, draft.table.routes[term.name], [])

    worked = [name for name in route.points if not draft.table.points[name].by_hand]
    ordered: list[Gate] = [Contact(names.point_control(n), route.points[n]) for n in worked]
    ordered += [Contact(names.mode_relay(name), position) for name, position in route.modes.items()]
    feed = _secured(draft, route, [*ordered, *extra])
    feed += map(down, names.timers(route))  # one that stayed up would free the route at once
    feed += draft.satisfied(filter(_needs_a_route, route.needs), secured)
    feed += draft.satisfied(route.controls)
    feed += [up(names.signal_relay(name)) for name in draft.rules.awaited_followers[route.name]]
    relay = names.signal_relay(route.name)
    feed += either([up(relay)], [down(names.cleared_relay(route.name))]) if route.stick else []
    draft.relay(relay, feed)


def _needs_a_route(clause: Clause) -> bool:
    return any((t.kind, t.state) == ("route", "R") for option in clause.options for t in option)


def _secured(draft: DraftNetlist, route: Route, points: list[Gate]) -> list[Gate]:
    """Contacts that are closed while the route is set and locked, and no rival is in its way."""
    rules = draft.rules
    rivals = [draft.table.routes[name] for name in rules.locked[route.name]]
    return [
        up(names.check_relay(route.name)),
        *(down(names.lock_relay(route, stage)) for stage in range(len(route.sections) + 1)),
        *points,
        *(up(names.lock_relay(rival, rules.stage_against(rival, route))) for rival in rivals),
    ]
