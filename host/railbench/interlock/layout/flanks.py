"""Which points keep other vehicles out of a route's side."""

from collections.abc import Iterator
from typing import NamedTuple

from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.table.model import OTHER
from railbench.interlock.table.plan import BACK, Lie, Link


class Flank(NamedTuple):
    """A point that would turn a vehicle away from a route. Only a trap must be locked."""

    lie: Lie
    is_trap: bool
    guarded: str  # the route's track


def flanks(route: PlacedRoute) -> Iterator[Flank]:
    """Find the flank points along each leg that the route does not take, as far as a signal."""
    plan, way = route.plan, route.way
    seen = {(link, side) for link in way.links for side in "LR"}
    legs = [
        (track, link, side)
        for track in route.tracks
        for side in "LR"
        for link in plan.links_at(track, side)
        if any(way.lies.get(name) == OTHER[lie] for name, lie in link.points)
    ]
    for guarded, link, side in legs:
        if (link, side) in seen:
            continue
        seen.add((link, side))
        outer, signalled = link.towards(side), bool(plan.signals_on(link, BACK[side]))
        turned_away = False
        for name, state in link.points:
            lie, faces = Lie(name, OTHER[state]), outer in plan.sites[name]
            # Trailing, only an open trap stops a vehicle. Behind a signal, no point is needed.
            if not signalled if faces else not plan.links_with(lie):
                turned_away |= route.lies.get(name) == lie.state
                if name not in way.lies:
                    yield Flank(lie, is_trap(route, lie), guarded)
        if not (signalled or turned_away):
            legs += [(guarded, each, side) for each in plan.links_at(outer, side)]


def is_trap(route: PlacedRoute, lie: Lie) -> bool:
    """Whether a point that lies so leads nowhere, or to a dead end that no train is sent to."""
    plan, used = route.plan, route.rules.table.tracks

    def is_dead_end(link: Link) -> bool:
        return any(
            (track in plan.traps or track not in used) and not plan.links_at(track, side)
            for track, side in ((link.left, "L"), (link.right, "R"))
        )

    return all(map(is_dead_end, plan.links_with(lie)))
