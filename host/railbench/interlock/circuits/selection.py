"""Route-selection circuits (I7): two meshes that are shaped like the track.

The start relay CR feeds the outward mesh, which conducts over every leg that is not selected the
other way. The button takes that feed to the destination relay PR, and the two pick the route's LR
and its selection relays NR and RR, which call the points. PR then feeds the return mesh, which
conducts over selected legs only, back to the start's relay BR. Only that lets the route lock.
"""

from collections.abc import Callable

from railbench.interlock import names
from railbench.interlock.circuits.draft import DraftNetlist
from railbench.interlock.circuits.equipment import draw_points
from railbench.interlock.circuits.levers import (
    direct_locks,
    draw_through_control,
    pressed,
    set_by_others,
)
from railbench.interlock.circuits.locking import draw_locking, needs_to_set
from railbench.interlock.circuits.netlist import Coil, Gate, down, either, up
from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import OTHER, Route
from railbench.interlock.table.plan import End
from railbench.interlock.table.ways import ways_of


class SelectionCircuits:
    def __init__(self, draft: DraftNetlist) -> None:
        self._draft = draft
        self._routes = routes = list(draft.table.routes.values())
        self._ways = ways_of(draft.table)
        self._passed = {end.track for way in self._ways.values() for end in way.leaves[1:]}
        self._starts = grouped((self._start_relay(route), route) for route in routes)
        self._goals = grouped((self._goal_relay(route), route) for route in routes)
        self._leaving = grouped((self._ways[route.name].start, route) for route in routes)
        self._arriving = grouped((self._ways[route.name].arrival, route) for route in routes)
        self._users = grouped((lie, route) for route in routes for lie in route.points.items())

    def draw(self) -> None:
        draft = self._draft
        draw_through_control(draft)
        self._draw_outward()
        self._draw_lever_relays()
        self._draw_return()
        draw_points(draft, lambda *lie: [self._selected(*lie)] if lie in self._users else [])
        guards = self._draw_destination_locks()
        for route in self._routes:
            returned = up(names.return_relay(route, self._ways[route.name]))
            draw_locking(draft, route, [returned], guards.get(route.name, []))

    def _start_relay(self, route: Route) -> str:
        return names.start_relay(route, self._ways[route.name])

    def _goal_relay(self, route: Route) -> str:
        return names.destination_relay(route, self._ways[route.name])

    def _node(self, mesh: str, end: End) -> str:
        """The connection point of a track's end. A track that no route passes through has two."""
        return f"@{mesh}.{end.track}" + ("" if end.track in self._passed else f".{end.side}")

    def _draw_mesh(self, mesh: str, leg: Callable[[str, str], list[Gate]]) -> None:
        used = {link for way in self._ways.values() for link in way.links}
        plan = self._draft.table.plan
        for link in filter(used.__contains__, plan.links if plan else ()):
            gates = [gate for lie in link.points for gate in leg(*lie)]
            left, right = (self._node(mesh, end) for end in link.ends)
            self._draft.wire(*gates, start=left, end=right)

    def _not_against(self, point: str, lie: str) -> list[Gate]:
        against = point, OTHER[lie]
        return [down(names.selection_relay(*against))] if against in self._users else []

    def _selected(self, point: str, lie: str) -> list[Gate]:
        """The contact of a selected leg. It is always open if no route asks for that lie."""
        return [up(names.selection_relay(point, lie))] if (point, lie) in self._users else either()

    def _draw_outward(self) -> None:
        draft = self._draft
        draft.sheet = "Outward circuit"
        self._draw_mesh("o", self._not_against)
        for relay, routes in self._starts.items():
            others = [[each] for route in routes for each in set_by_others(draft, route)]
            draft.relay(relay, either(draft.lever(routes[0].request), *others))
            start = self._ways[routes[0].name].start
            opposing = dict.fromkeys(map(self._goal_relay, self._arriving.get(start, ())))
            draft.wire(up(relay), *map(down, opposing), end=self._node("o", start))

    def _draw_lever_relays(self) -> None:
        draft = self._draft
        draft.sheet = "Destination relays"
        for relay, routes in self._goals.items():
            arrival = self._ways[routes[0].name].arrival
            # Without this cut-off, the button would take the feed of a route that starts here.
            cut_off = dict.fromkeys(map(self._start_relay, self._leaving.get(arrival, ())))
            ways = [[each] for route in routes for each in set_by_others(draft, route)]
            asked = [*map(down, cut_off), *either(pressed(routes[0].request), *ways)]
            held = [[up(names.lever_relay(route.name))] for route in routes]
            coil = Coil(draft.declare("relay", relay))
            draft.wire(*either(asked, *held), coil, start=self._node("o", arrival))
        draft.sheet = "Lever relays"
        for route in self._routes:
            relay = names.lever_relay(route.name)
            # Selection relays would be too late: two routes could each take one point, and buzz.
            opposed = [each for each in self._routes if draft.rules.opposed(route, each)]
            free = [down(names.lever_relay(each.name)) for each in opposed]
            asked = draft.satisfied(needs_to_set(route)[1])
            if len(self._goals[self._goal_relay(route)]) > 1:
                # Another route may hold the destination relay up, and a lever alone must not do.
                led = [[each] for each in set_by_others(draft, route)]
                asked += either(pressed(route.request), *led)
            ends = [up(self._goal_relay(route)), up(self._start_relay(route))]
            locks = [*direct_locks(draft, route), *free]
            draft.relay(relay, locks, [*either(asked, [up(relay)]), *ends])
        draft.sheet = "Selection relays"
        for lie, routes in self._users.items():
            chosen = either(*([up(names.lever_relay(route.name))] for route in routes))
            draft.relay(names.selection_relay(*lie), chosen)

    def _draw_return(self) -> None:
        draft = self._draft
        draft.sheet = "Return circuit"
        self._draw_mesh("r", self._selected)
        for relay, routes in self._goals.items():
            draft.wire(up(relay), end=self._node("r", self._ways[routes[0].name].arrival))
        for routes in self._starts.values():
            relay = names.return_relay(routes[0], self._ways[routes[0].name])
            coil = Coil(draft.declare("relay", relay))
            draft.wire(coil, start=self._node("r", self._ways[routes[0].name].start))

    def _draw_destination_locks(self) -> dict[str, list[Gate]]:
        """Draw each MRSR, and return the contacts that it adds to each route's signal. It is down
        while a route runs past the signal, which stays at stop unless controlled through."""
        draft, guards = self._draft, {}
        draft.sheet = "Destination locking"
        for start, routes in self._leaving.items():
            passing = [each for each in self._routes if start in self._ways[each.name].leaves[1:]]
            relay = names.destination_lock(start)
            for route in routes:
                leaders = {way.leader for way in route.through}
                if any(each.name not in leaders for each in passing):
                    bypass = [[up(names.through_relay(route.name))]] if route.through else []
                    guards[route.name] = either([up(relay)], *bypass)
            if any(route.name in guards for route in routes):
                draft.relay(relay, [up(names.lock_relay(each, 0)) for each in passing])
        return guards
