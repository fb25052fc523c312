"""Finds what a table with no track plan lacks. With a plan, `layout/` does this instead."""

from collections.abc import Iterator
from itertools import combinations, pairwise

from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import Finding, Route, plain_names
from railbench.interlock.table.plan import ON_SIGHT
from railbench.interlock.table.rules import Rules
from railbench.languages import Phrase, phrase


class Omissions:
    """Finds missing points, tracks and locking by comparing a table's rows with each other."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._routes = rules, rules.table.routes.values()
        points = rules.table.points.values()
        self._points_in = grouped((track, point.name) for point in points for track in point.tracks)
        self._users = grouped((t, route) for route in self._routes for t in route.locked_tracks)
        """The routes that have each track in their route locking."""

    def findings(self) -> Iterator[Finding]:
        for route in self._routes:
            if route.kind != "overrun":
                for kind, text in (*self._cells(route), *self._points(route), *self._order(route)):
                    yield Finding(kind, (route.name,), phrase("{place}: {text}", route.place, text))
        yield from self._indistinct()
        for name, point in self._rules.table.points.items():
            if not (point.tracks or point.needs or point.by_hand):
                text = phrase(
                    "{place}: no track locks point {name}, so it can move under a train. Give it "
                    "the track in which it lies.",
                    point.place,
                    name,
                )
                yield Finding("no-detector-track", (), text)

    def _cells(self, route: Route) -> Iterator[tuple[str, Phrase]]:
        name, rules = route.name, self._rules
        if 0 < route.release_s < route.stopping_s:
            text = phrase(
                "{name} is freed after {release_s} s, in which few trains can stop.",
                name,
                route.release_s,
            )
            yield "short-release", text
        if route.kind in ON_SIGHT:
            return
        proved = {track for each in rules.awaited[name] for track in each.signal_tracks}
        if not any(clause.mentions("track") for clause in route.controls):
            text = phrase("{name} clears whatever is ahead of it. Give it its tracks.", name)
            yield "signal-control", text
        elif route.destination in rules.table.tracks and route.destination not in proved:
            track = route.destination
            text = phrase(
                "{name} can clear with a train on {track}. Add {track} to its signal control.",
                name,
                track,
            )
            yield "signal-control", text
        holds_points, holds_routes = rules.held_points(route), rules.locked[name]
        # A train on a route's only track keeps its rivals out by itself.
        is_long = len(route.path) - len(route.overlap[1:]) > 1
        if not route.sections and (holds_points or (holds_routes and is_long)):
            text = phrase("{name} is freed ahead of its train. Give it route locking.", name)
            yield "route-locking", text
        if not route.release_s and (holds_points or holds_routes):
            text = phrase(
                "{name} is freed at once if it is put back in a train's face. Give it approach "
                "tracks and a time.",
                name,
            )
            yield "approach", text

    def _points(self, route: Route) -> Iterator[tuple[str, Phrase]]:
        name, locked = route.name, route.locked_tracks
        named = {t.name for c in route.needs for t in c.terms if t.kind == "point"}
        named.update(route.points)
        for track in route.path:
            points = self._points_in.get(track, [])
            if not points or track in route.overlap[1:] or self._lies_beside(route, track):
                continue
            for point in points:
                if point not in named and not self._is_bypassed(route, track, point):
                    text = phrase(
                        "{name} runs over {track}, the track of point {point}, and does not lock "
                        "that point. Add it to its points, or correct the point's row.",
                        name,
                        track,
                        point,
                    )
                    yield "point", text
            if locked and track not in locked:
                text = phrase(
                    "{name} runs over {track}, the track of point {point}, and does not lock it "
                    "ahead of its train. Add {track} to its route locking.",
                    name,
                    track,
                    points[0],
                )
                yield "route-locking", text

    def _lies_beside(self, route: Route, track: str) -> bool:
        """Whether a train on the track would only foul the route: other routes come onto it from
        one of this route's tracks, and all with a point there lying the other way."""
        if track in route.locked_tracks:
            return False
        turned = [
            self._part_in(neighbour, route, other)
            for other in self._users.get(track, ())
            for pair in pairwise(other.locked_tracks)
            for neighbour in pair
            if track in pair and neighbour in route.locked_tracks
        ]
        return bool(turned) and all(turned)

    def _is_bypassed(self, route: Route, track: str, point: str) -> bool:
        """Whether the point lies on the other leg of one in the same track."""
        others = (other for other in self._users.get(track, ()) if point in other.points)
        return any(self._part_in(track, route, other) for other in others)

    def _part_in(self, track: str, route: Route, other: Route) -> bool:
        """Whether the two routes need a point of that track in different positions."""
        return not set(self._rules.opposed(route, other)).isdisjoint(self._points_in.get(track, ()))

    def _order(self, route: Route) -> Iterator[tuple[str, Phrase]]:
        stages = {t: n for n, section in enumerate(route.sections) for t in section.tracks}
        # A track of the lock cell joins the signal's last, wherever it lies.
        unordered = {*plain_names(route.needs, "track"), *route.overlap[1:]}
        tracks = [t for t in route.signal_tracks if t in stages and t not in unordered]
        once = len(stages) == len(route.locked_tracks)
        for first, second in pairwise(tracks if once else ()):
            if stages[first] > stages[second]:
                text = phrase(
                    "{route} has {first} before {second} in its signal control, and after it in "
                    "its route locking. Put both in the order that a train takes.",
                    route.name,
                    first,
                    second,
                )
                yield "route-locking", text
                return

    def _indistinct(self) -> Iterator[Finding]:
        rules, levers = self._rules, grouped((route.request[:2], route) for route in self._routes)
        for first, second in (pair for each in levers.values() for pair in combinations(each, 2)):
            ours, theirs = rules.tracks[first.name], rules.tracks[second.name]
            elsewhere = first.destination != second.destination or ours != theirs
            one_runs_on = ours < theirs or theirs < ours
            told_apart = rules.opposed(first, second) or first.needs != second.needs
            if elsewhere and not (one_runs_on or told_apart):
                text = phrase(
                    "{place}: {first} and {second} lead to different places, and no point tells "
                    "them apart. Add the point at which they part to both.",
                    second.place,
                    first.name,
                    second.name,
                )
                yield Finding("point", (first.name, second.name), text)
