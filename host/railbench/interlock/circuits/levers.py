"""Route-lever circuits (I3-I5): each route's lever relay, and through control."""

from railbench.interlock import names
from railbench.interlock.circuits.draft import DraftNetlist
from railbench.interlock.circuits.equipment import draw_points
from railbench.interlock.circuits.locking import draw_locking, needs_to_set
from railbench.interlock.circuits.netlist import Contact, Gate, down, either, up
from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import Request, Route


def draw_route_levers(draft: DraftNetlist) -> None:
    routes = draft.table.routes.values()
    draw_through_control(draft)
    draft.sheet = "Lever relays"
    for route in routes:
        relay = names.lever_relay(route.name)
        tracks = draft.satisfied(needs_to_set(route)[1])
        by_lever = either([*pressed(route.request), *tracks], [up(relay)])
        by_lever += draft.lever(route.request)
        by_others = [[*either(tracks, [up(relay)]), each] for each in set_by_others(draft, route)]
        draft.relay(relay, direct_locks(draft, route), either(by_lever, *by_others))
    users = grouped((lie, route.name) for route in routes for lie in route.points.items())
    draw_points(draft, lambda *lie: [[up(names.lever_relay(name))] for name in users.get(lie, ())])
    for route in routes:
        draw_locking(draft, route, [], [])


def pressed(request: Request) -> list[Gate]:
    return [Contact(names.button(request.button), names.PRESSED)] if request.button else []


def direct_locks(draft: DraftNetlist, route: Route) -> list[Gate]:
    """The contacts of a lever relay's direct locks, in the order of I5.

    The routes of one lever, on either side, lock each other.
    """
    rules = draft.rules
    locks = draft.satisfied(needs_to_set(route)[0])
    locks += [down(names.lever_relay(name)) for name in rules.locked[route.name]]
    locks += [up(names.lock_relay(each, 0)) for each in rules.opposing_starters(route)]
    by_hand = [name for name in route.points if draft.table.points[name].by_hand]
    return locks + [up(names.point_indication(name, route.points[name])) for name in by_hand]


def set_by_others(draft: DraftNetlist, route: Route) -> list[Contact]:
    """The contacts that set a route in place of its own lever and button."""
    combined = [
        name for name, (_, first) in draft.table.combinations.items() if first == route.name
    ]
    relays = [names.through_relay(route.name)] if route.through else []
    return [up(relay) for relay in (*relays, *map(names.lever_relay, combined))]


def draw_through_control(draft: DraftNetlist) -> None:
    draft.sheet = "Through control"
    table = draft.table
    for name, (request, _) in table.combinations.items():
        # The lever must have set nothing yet, or another route's button would add to it.
        rivals = [r.name for r in table.routes.values() if r.request.lever == request.lever]
        rivals += [n for n, (r, _) in table.combinations.items() if r.lever == request.lever]
        idle = [down(names.lever_relay(rival)) for rival in rivals if rival != name]
        relay = names.lever_relay(name)
        draft.relay(relay, [*draft.lever(request), *either(pressed(request) + idle, [up(relay)])])
    for name, route in table.routes.items():
        relay, ways = names.through_relay(name), list[list[Gate]]()
        for way in route.through:
            when: list[Gate] = [draft.contact_for(term) for term in way.when]
            if not way.leader:
                ways.append(when)
                continue
            leader = table.routes[way.leader]
            leading = filter(None, (way.combination, leader.name))
            asked: list[Gate] = [up(names.lever_relay(each)) for each in leading]
            # It stays set ahead of a train that is on its way through the leading route.
            held: list[Gate] = [up(relay), down(names.lock_relay(leader))]
            if any(each.leader == name for each in leader.through):
                # Only the one that was asked for leads, or each would hold the other for ever.
                leads = down(names.through_relay(leader.name))
                asked, held = [*asked, *draft.lever(leader.request), leads], [*held, leads]
            ways += [[*asked, *when], held]
        if ways:
            draft.relay(relay, either(*ways))
