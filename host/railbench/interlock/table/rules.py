"""What follows from a table: which routes exclude each other, and until when each lock holds."""

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, product, starmap

from railbench.interlock.table.model import Route, Table
from railbench.interlock.table.route_groups import RouteGroups


class Rules(RouteGroups):
    """Answers which routes conflict, and what each one locks.

    A route's locks are released in stages: 0 is its approach lock, then each section.
    """

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.table = table
        routes = table.routes
        self.tracks = {name: set(route.path) for name, route in routes.items()}
        self._stages = {
            name: {t: n for n, each in enumerate(route.sections, 1) for t in each.tracks}
            for name, route in routes.items()
        }
        self._held = {name: self._find_held_points(route) for name, route in routes.items()}
        self.locked: dict[str, dict[str, None]] = {name: {} for name in routes}
        """The routes that each locks directly, both ways, in the table's order."""
        self._find_locks()

    def pairs(self) -> Iterator[tuple[Route, Route]]:
        return combinations(self.table.routes.values(), 2)

    def share_track(self, first: Route, second: Route) -> bool:
        """Whether they run over one track, and are not meant to."""
        if self.tracks[first.name].isdisjoint(self.tracks[second.name]):
            return False
        return second.name not in self.partners[first.name] and bool(self.shared(first, second))

    def shared(self, first: Route, second: Route) -> set[str]:
        """The tracks that both use, less an overlap over which the other takes the train on."""
        tracks = self.tracks[first.name] & self.tracks[second.name]
        for route, other in ((first, second), (second, first)):
            if (other.berth, "".join(other.path[:1])) in pairwise(route.overlap):
                tracks.difference_update(route.overlap[1:])
        return tracks

    def opposed(self, first: Route, second: Route) -> list[str]:
        """The points that they need in different positions."""
        return [name for name, lie in first.points.items() if second.points.get(name, lie) != lie]

    def apart(self, first: Route, second: Route) -> bool:
        """Whether a lock, a point or a mode lever keeps these two apart."""
        return (
            second.name in self.locked[first.name]
            or bool(self.opposed(first, second))
            or any(second.modes.get(name, at) != at for name, at in first.modes.items())
        )

    def exclusive(self, first: Route, second: Route) -> bool:
        """Whether they are kept apart, directly or through routes that their signals wait for."""
        return self.any_apart(self.awaited[first.name], self.awaited[second.name])

    def may_conflict(self, first: Route, second: Route) -> bool:
        """Whether they are kept apart, directly or through routes that may be set with them."""
        return self.any_apart(self.maybe_set[first.name], self.maybe_set[second.name])

    def any_apart(self, ours: list[Route], theirs: list[Route]) -> bool:
        return any(starmap(self.apart, product(ours, theirs)))

    def stage_holding(self, route: Route, tracks: Iterable[str]) -> int:
        """The stage that guards these tracks: the last to contain one, or else the very last."""
        stages = filter(None, map(self._stages[route.name].get, tracks))
        return max(stages, default=len(route.sections))

    def stage_against(self, route: Route, rival: Route) -> int:
        """The stage until which a route keeps a rival that it locks at stop."""
        stages = self._stages[route.name]
        shared = self.tracks[route.name] & self.tracks[rival.name]
        if shared and shared <= stages.keys():
            return max(map(stages.__getitem__, shared))
        return len(route.sections)

    def held_points(self, route: Route) -> dict[str, int]:
        """Each worked point that a route locks, and the stage that frees it."""
        return self._held[route.name]

    def opposing_starters(self, route: Route) -> list[Route]:
        """The starters that a home route locks, and that lead back over its own track."""
        rivals = [
            self.table.routes[name] for name in self.locked[route.name] if route.kind == "home"
        ]
        return [each for each in rivals if each.kind == "starter" and self.share_track(route, each)]

    def unproved_tracks(self, route: Route) -> list[str]:
        """Tracks that a route locks, but never requires to be clear. A calling-on signal clears
        into occupied track, a shunt may end in some, and an overlap may have a train on it."""
        if route.kind in ("calling-on", "overrun"):
            return []
        named = {term.name for clause in route.needs + route.controls for term in clause.terms}
        named.update(route.overlap[1:])
        sections = route.sections[:-1] if route.kind == "shunt" else route.sections
        return [track for each in sections for track in each.tracks if track not in named]

    def _find_held_points(self, route: Route) -> dict[str, int]:
        terms = [term for clause in route.needs for term in clause.terms]
        names = [*route.points, *(term.name for term in terms if term.kind == "point")]
        points = [self.table.points[name] for name in names]
        return {p.name: self.stage_holding(route, p.tracks) for p in points if not p.by_hand}

    def _find_locks(self) -> None:
        stated = {name: set(route.locks) for name, route in self.table.routes.items()}
        # Conditional and one-sided locks, and hand-worked points, cannot hold a route that is set.
        weak = {name: set(route.named("N")) for name, route in self.table.routes.items()}
        for first, second in self.pairs():
            a, b = first.name, second.name
            if b in self.partners[a]:
                continue
            if (
                b in stated[a]
                or a in stated[b]
                or first.request.lever == second.request.lever
                or ((b in weak[a] or a in weak[b]) and self.share_track(first, second))
                or any(self.table.points[each].by_hand for each in self.opposed(first, second))
            ):
                self.locked[a][b] = self.locked[b][a] = None
        for first, second in self.pairs():
            indirect = self.share_track(first, second) and not self.apart(first, second)
            a, b = first.name, second.name
            if indirect and self.any_apart(self.always_set[a], self.always_set[b]):
                self.locked[a][b] = self.locked[b][a] = None
