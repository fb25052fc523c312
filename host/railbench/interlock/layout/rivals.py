"""Checks that no route can clear into the way of another route's train."""

from collections.abc import Iterator

from railbench.interlock.grouping import grouped
from railbench.interlock.layout.overruns import Overrun
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.layout.rows import suggested_sections
from railbench.interlock.table.model import Finding
from railbench.languages import phrase


class RivalCheck:
    def __init__(self, routes: dict[str, PlacedRoute], overruns: dict[str, Overrun]) -> None:
        self._routes, self._overruns = routes, overruns
        self._reach = {name: {*r.tracks, *overruns[name].tracks} for name, r in routes.items()}
        users = grouped((track, name) for name, tracks in self._reach.items() for track in tracks)
        self._near = {
            name: {other for track in tracks for other in users[track]} - {name}
            for name, tracks in self._reach.items()
        }
        for name, route in routes.items():
            for link in route.crossed:
                self._near[name].update(n for n, each in routes.items() if link in each.way.links)
        self._order = {name: place for place, name in enumerate(routes)}

    def has_any(self, name: str) -> bool:
        return bool(self._near[name])

    def findings(self, route: PlacedRoute) -> Iterator[Finding]:
        freed_early = False
        for name in sorted(self._near[route.name], key=self._order.__getitem__):
            rival = self._routes[name]
            contested = self._contested(route, rival)
            places = range(max(contested.values(), default=0))
            gap = next((n for n in places if not self._keeps_out(route, n, rival)), None)
            if contested and not self._are_apart(route, rival):
                yield from self._unlocked(route, rival, contested)
            elif gap is not None and not freed_early:
                freed_early = True  # one mend does for all its rivals
                sections = suggested_sections(route, max(contested.values()) > len(route.tracks))
                track = max(contested, key=contested.__getitem__)
                text = phrase(
                    "{place}: {name} can clear while a train of {route} is on {track}, on its way "
                    "to {goal}. Lock each in the other's row, and write this route locking "
                    "as {sections}.",
                    route.row.place,
                    name,
                    route.name,
                    route.places[gap],
                    track,
                    sections,
                )
                yield Finding("route-locking", (route.name, name), text)
        yield from self._stricter(route)
        yield from self._one_lever(route)

    def _contested(self, route: PlacedRoute, rival: PlacedRoute) -> dict[str, int]:
        """The tracks that they cannot both have, each with its place. An overlap comes last."""
        theirs, beyond = set(rival.tracks), len(route.places)
        contested = {
            track: place
            for place, track in enumerate(route.tracks, 1)
            if (track in theirs and track in route.relied_on | rival.relied_on)
            or (track in self._overruns[rival.name].tracks and not self._leads_on(rival, route))
        }
        for place, link in enumerate(route.way.links, 1) if route.crossed else ():
            if route.plan.crossings.get(link) in rival.way.links:
                contested[f"{link.left}-{link.right}"] = place
        if not self._leads_on(route, rival):
            contested |= dict.fromkeys(sorted(theirs & self._overruns[route.name].tracks), beyond)
        return contested

    def _leads_on(self, route: PlacedRoute, other: PlacedRoute) -> bool:
        """Whether the other starts at a signal that this route's overlap lies beyond."""
        return (other.places[0], other.places[1]) in self._overruns[route.name].steps

    def _are_apart(self, route: PlacedRoute, rival: PlacedRoute) -> bool:
        rules = route.rules
        go_together = rival.name in rules.partners[route.name] and route.way.side == rival.way.side
        return rules.apart(route.row, rival.row) or go_together

    def _keeps_out(self, route: PlacedRoute, place: int, rival: PlacedRoute) -> bool:
        """Whether no train can pass the rival's signal while the route's train is at that place."""
        rules, ours, theirs = route.rules, route.row, rival.row
        opposed = [name for name, lie in route.lies.items() if rival.lies.get(name, lie) != lie]
        return (
            route.places[place] in rival.proved
            or (not route.on_sight and rival.places[0] in route.places[max(place, 1) :])
            or any(route.holds_point(place, name) for name in opposed)
            or (
                rival.name in rules.locked[route.name]
                and route.holds_stage(place, rules.stage_against(ours, theirs))
            )
            or (
                any(theirs.modes.get(name, at) != at for name, at in ours.modes.items())
                and route.holds_anything(place)
            )
        )

    def _unlocked(
        self, route: PlacedRoute, rival: PlacedRoute, contested: dict[str, int]
    ) -> Iterator[Finding]:
        told_by_the_table = route.rules.share_track(route.row, rival.row)
        if self._order[route.name] < self._order[rival.name] and not told_by_the_table:
            text = phrase(
                "{place}: {route} and {rival} both need {contested}, and no lock, point or lever "
                "keeps them apart. Lock each in the other's row.",
                route.row.place,
                route.name,
                rival.name,
                " ".join(contested),
            )
            yield Finding("unprotected", (route.name, rival.name), text)

    def _stricter(self, route: PlacedRoute) -> Iterator[Finding]:
        row, rules = route.row, route.rules
        needless = [
            name
            for name in row.locks
            if name in self._routes.keys() - self._near[route.name] - row.by_lever
            and self._routes[name].way.links[0] != route.way.links[0]
            and not rules.share_track(row, rules.table.routes[name])
            and not rules.opposed(row, rules.table.routes[name])
        ]
        if needless:
            text = phrase(
                "{place}: {name} locks {needless}, which the plan does not ask for.",
                row.place,
                row.name,
                " ".join(needless),
            )
            yield Finding("stricter", (row.name, *needless), text)

    def _one_lever(self, route: PlacedRoute) -> Iterator[Finding]:
        lever, side, _ = route.row.request
        for name in route.rules.locked[route.name] if side == "L" else ():
            other = route.rules.table.routes[name]
            is_far = name in self._routes and name not in self._near[route.name]
            is_parallel = (
                is_far
                and other.berth != route.row.berth
                and not route.rules.opposed(route.row, other)
            )
            if other.request[:2] == (lever, "R") and is_parallel:
                text = phrase(
                    "{place}: {name} and {other} are the two sides of one lever, so they never "
                    "clear together. If they should, renumber one.",
                    route.row.place,
                    route.name,
                    name,
                )
                yield Finding("stricter", (route.name, name), text)
                return
