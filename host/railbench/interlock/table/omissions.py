"""What a table lacks, as far as it shows that by itself. With a plan, `layout/` knows better."""

from collections.abc import Iterator
from itertools import combinations, pairwise

from railbench.interlock.table.model import Finding, Route, plain_names
from railbench.interlock.table.plan import ON_SIGHT
from railbench.interlock.table.rules import Rules
from railbench.languages import Phrase, phrase


class Omissions:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._routes = rules, rules.table.routes.values()
        self._points_in: dict[str, list[str]] = {}
        for name, point in rules.table.points.items():
            for track in point.tracks:
                self._points_in.setdefault(track, []).append(name)
        self._users: dict[str, list[Route]] = {}
        """The routes that have each track in their route locking."""
        for route in self._routes:
            for track in _locked_tracks(route):
                self._users.setdefault(track, []).append(route)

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
            yield (
                "signal-control",
                phrase("{name} clears whatever is ahead of it. Give it its tracks.", name),
            )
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
            yield (
                "route-locking",
                phrase("{name} is freed ahead of its train. Give it route locking.", name),
            )
        if not route.release_s and (holds_points or holds_routes):
            text = phrase(
                "{name} is freed at once if it is put back in a train's face. Give it approach "
                "tracks and a time.",
                name,
            )
            yield "approach", text

    def _points(self, route: Route) -> Iterator[tuple[str, Phrase]]:
        name, locked = route.name, _locked_tracks(route)
        named = {
            *route.points,
            *(t.name for c in route.needs for t in c.terms if t.kind == "point"),
        }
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
        if track in (locked := _locked_tracks(route)):
            return False
        turned = [
            any(
                other.points.get(point, route.points[point]) != route.points[point]
                for point in self._points_in.get(neighbour, ())
                if point in route.points
            )
            for other in self._users.get(track, ())
            for pair in pairwise(_locked_tracks(other))
            for neighbour in pair
            if track in pair and neighbour in locked
        ]
        return bool(turned) and all(turned)

    def _is_bypassed(self, route: Route, track: str, point: str) -> bool:
        """Whether the point lies on the other leg of one in the same track."""
        ours = [name for name in self._points_in[track] if name in route.points]
        return any(
            point in other.points
            and other.points.get(name, route.points[name]) != route.points[name]
            for other in self._users.get(track, ())
            for name in ours
        )

    def _order(self, route: Route) -> Iterator[tuple[str, Phrase]]:
        stages = {t: n for n, section in enumerate(route.sections) for t in section.tracks}
        # A track of the lock cell joins the signal's last, wherever it lies.
        unordered = {*plain_names(route.needs, "track"), *route.overlap[1:]}
        tracks = [t for t in route.signal_tracks if t in stages and t not in unordered]
        once = len(stages) == len(_locked_tracks(route))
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
        rules, levers = self._rules, dict[tuple[str, str], list[Route]]()
        for route in self._routes:
            levers.setdefault(route.request[:2], []).append(route)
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


def _locked_tracks(route: Route) -> list[str]:
    return [track for section in route.sections for track in section.tracks]
