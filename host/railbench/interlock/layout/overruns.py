"""Where a train would go if it ran past the signal at the end of its route."""

from dataclasses import dataclass, field

from railbench.interlock.layout.flanks import is_trap
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.table.model import OTHER
from railbench.interlock.table.plan import Lie, Link


@dataclass
class Overrun:
    """The tracks and points that a train would reach within its route's overlap distance."""

    length_m: float = 0
    steps: set[tuple[str, str]] = field(default_factory=set)
    """Each track that it would leave, with the next."""
    points: dict[str, None] = field(default_factory=dict)
    """The points that it would come to."""
    unlocked: dict[str, str] = field(default_factory=dict)
    """Those that are not locked as it needs them, each with its lie, or "" if either will do."""
    unmeasured: dict[str, None] = field(default_factory=dict)
    """Tracks with no length, which are taken to be long enough."""

    @property
    def tracks(self) -> set[str]:
        return {track for _, track in self.steps}


def overrun_of(route: PlacedRoute) -> Overrun:
    plan, way, post = route.plan, route.way, route.row.post
    if route.on_sight or way.exit is None or post is None:
        return Overrun()
    overrun = Overrun(plan.overlap_m(post, way.exit))
    group = route.rules.awaited[route.name]
    locked = {name: lie for each in group for name, lie in each.points.items()} | route.lies
    # A point in a condition may swing, so both of its ways count.
    swinging = {name for each in group for name in route.rules.held_points(each)} - set(locked)
    ahead: list[tuple[str, Link, float]] = [(route.tracks[-1], way.exit, overrun.length_m)]
    for behind, link, left_m in ahead:
        track = link.towards(way.side)
        if left_m <= 0 or (behind, track) in overrun.steps:
            continue
        overrun.points |= dict.fromkeys(name for name, _ in link.points)
        against = [Lie(n, locked[n]) for n, lie in link.points if locked.get(n) == OTHER[lie]]
        if any(is_trap(route, lie) for lie in against):
            continue
        for name, lie in link.points:
            if locked.get(name) != lie and name not in swinging:
                overrun.unlocked.setdefault(name, lie)
        overrun.steps.add((behind, track))
        if track not in plan.lengths_m and plan.links_at(track, way.side):
            overrun.unmeasured[track] = None
        for onward in plan.links_at(track, way.side):
            facing = {n: lie for n, lie in onward.points if track in plan.sites[n]}
            overrun.points |= dict.fromkeys(facing)
            for name in facing.keys() - locked.keys() - swinging:
                overrun.unlocked.setdefault(name, "")
            if all(locked.get(name, lie) == lie for name, lie in facing.items()):
                ahead.append((track, onward, left_m - plan.lengths_m.get(track, left_m)))
    return overrun
