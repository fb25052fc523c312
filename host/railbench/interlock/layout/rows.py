"""Checks one route's row against where the route runs in the plan."""

from collections.abc import Iterator
from itertools import pairwise

from railbench.interlock.layout.flanks import flanks
from railbench.interlock.layout.overruns import Overrun
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.table.model import LIE_WORDS, OTHER, Finding, Term, plain_names
from railbench.interlock.table.notation import written
from railbench.interlock.table.plan import BACK
from railbench.languages import Phrase, phrase


class RowCheck:
    """Finds what a row lacks. `entrances` are the runs of track on which trains come in."""

    def __init__(self, placed: PlacedRoute, overrun: Overrun, entrances: list[list[str]]) -> None:
        self._placed, self._overrun = placed, overrun
        self._route, self._way, self._plan = placed.row, placed.way, placed.plan
        self._entrances = [run for run in entrances if not set(run).isdisjoint(placed.tracks)]
        self._flanks = list(flanks(placed))
        sites, tracks = self._plan.sites, set(placed.tracks)
        self._unlinked = [p for p in self._plan.unlinked_points if not tracks.isdisjoint(sites[p])]
        """The points that lie in its tracks, on a leg that the plan leaves out."""

    def findings(self, has_rivals: bool) -> Iterator[Finding]:
        yield from self._ends()
        yield from self._points()
        yield from self._tracks()
        yield from self._route_locking()
        if has_rivals or self._way.lies or self._entrances or self._overrun.steps:
            yield from self._approach_locking()
        yield from self._flank_protection()
        yield from self._overlap()
        yield from self._stricter()

    def _finding(self, kind: str, text: Phrase) -> Finding:
        route = self._route
        return Finding(kind, (route.name,), phrase("{place}: {text}", route.place, text))

    def _ends(self) -> Iterator[Finding]:
        route, way, plan = self._route, self._way, self._plan
        name, berth, last = route.name, way.berth, way.tracks[-1]
        if route.origin in plan.tracks and route.origin != berth:
            text = phrase(
                "{name} starts from {berth}, not {origin}. Correct its start.",
                name,
                berth,
                route.origin,
            )
            yield self._finding("layout", text)
        if route.destination in plan.tracks and route.destination != last:
            text = phrase(
                "{name} runs to the end of {last}, not {destination}. Correct its end, or add the "
                "signal at which it stops.",
                name,
                last,
                route.destination,
            )
            yield self._finding("layout", text)
        for (track, side), taken in zip(way.leaves, way.links, strict=True):
            for link in plan.links_at(track, side):
                barred = any(way.lies.get(point) == OTHER[lie] for point, lie in link.points)
                if not barred and link[:2] != taken[:2]:
                    text = phrase(
                        "no point decides whether {name} runs from {track} to {ours} or to "
                        "{theirs}. Add it to those links.",
                        name,
                        track,
                        taken.towards(side),
                        link.towards(side),
                    )
                    yield self._finding("layout", text)

    def _points(self) -> Iterator[Finding]:
        name, lies = self._route.name, self._placed.lies
        for point, lie in self._way.lies.items():
            if lies.get(point) != lie:
                has = phrase("does not lock it")
                if point in lies:
                    has = phrase("locks it {lie}", LIE_WORDS[lies[point]])
                text = phrase(
                    "{name} runs over point {point} {lie}, and {has}. Write {written} among its "
                    "points.",
                    name,
                    point,
                    LIE_WORDS[lie],
                    has,
                    written(point, lie),
                )
                yield self._finding("point", text)
        for point in self._unlinked:
            if point not in lies:
                text = phrase(
                    "{name} runs over the track of point {point}, and does not lock it. Add it to "
                    "its points, or to the links that it decides.",
                    name,
                    point,
                )
                yield self._finding("point", text)

    def _needed_clear(self) -> list[str]:
        """The tracks that its signal must prove: its way, and the line on which trains come in."""
        placed = self._placed
        needed = [] if placed.on_sight else list(placed.tracks)
        for run in self._entrances:
            relied_on = [n for n, track in enumerate(run) if track in placed.relied_on]
            needed += reversed(run[: max(relied_on, default=0)])
        return list(dict.fromkeys(needed))

    def _tracks(self) -> Iterator[Finding]:
        name = self._route.name
        for track in self._needed_clear():
            if track not in self._placed.proved:
                text = phrase(
                    "{name} can clear with a train on {track}. Add {track} to its signal control.",
                    name,
                    track,
                )
                yield self._finding("signal-control", text)

    def _route_locking(self) -> Iterator[Finding]:
        placed, name = self._placed, self._route.name
        over = (*self._way.lies, *self._unlinked)
        known = [point for point in over if point in placed.rules.table.points]
        reasons = [
            (place, phrase("point {point} is freed", point))
            for point in known
            for place in range(1, placed.last_place_before(point) + 1)
            if not (placed.holds_anything(place) and placed.holds_point(place, point))
            and not placed.rules.table.points[point].by_hand
        ]
        for run in self._entrances:
            first = next(n for n, track in enumerate(placed.places) if track in run)
            unheld = (place for place in range(1, first) if not placed.holds_anything(place))
            reasons += [(place, phrase("a train may come in on {run}", run[0])) for place in unheld]
        if reasons:
            place, reason = min(reasons)
            text = phrase(
                "{reason} while a train of {name} is on {track}. Write its route locking as "
                "{sections}.",
                reason,
                name,
                placed.places[place],
                suggested_sections(placed),
            )
            yield self._finding("route-locking", text)

    def _approach_locking(self) -> Iterator[Finding]:
        route, needed_s = self._route, self._placed.stopping_s
        name, berth = route.name, self._way.berth
        if not route.release_s:
            text = phrase(
                "{name} is freed at once if it is put back in a train's face. Give it the "
                "approach track {berth}, and a time of {needed_s} s or more.",
                name,
                berth,
                needed_s,
            )
            yield self._finding("approach", text)
        elif route.release_s < needed_s:
            text = phrase(
                "{name} is freed after {release_s} s, and a train may need {needed_s} s to stop. "
                "Give it that time or more.",
                name,
                route.release_s,
                needed_s,
            )
            yield self._finding("approach", text)
        for track in self._unwatched() if route.approach else ():
            text = phrase(
                "{name} is freed at once with a train on {track}, in its approach. Add {track} to "
                "its approach tracks.",
                name,
                track,
            )
            yield self._finding("approach", text)

    def _unwatched(self) -> Iterator[str]:
        """The tracks within its signal's approach distance on which a train would hold nothing."""
        route, plan, back = self._route, self._plan, BACK[self._way.side]
        if self._way.berth not in plain_names(route.approach, "track"):
            yield self._way.berth
        behind = [([self._way.berth], dict[str, str](), route.post.approach_m if route.post else 0)]
        for chain, lies, left_m in behind:
            left_m -= plan.lengths_m.get(chain[-1], 0)
            for link in plan.links_at(chain[-1], back) if left_m > 0 else ():
                fits = all(lies.get(name, lie) == lie for name, lie in link.points)
                if fits and link.towards(back) not in (*chain, *self._placed.tracks):
                    behind.append(([*chain, link.towards(back)], lies | dict(link.points), left_m))
        unwatched = (chain[-1] for chain, lies, _ in behind[1:] if not self._watches(chain, lies))
        yield from dict.fromkeys(unwatched)

    def _watches(self, chain: list[str], lies: dict[str, str]) -> bool:
        """Whether the approach cell counts a chain's furthest track while its points lie so."""
        routes, own = self._placed.rules.table.routes, self._placed.lies
        if any(own.get(name, lie) != lie for name, lie in lies.items()):
            return True  # The route itself turns such a train away.

        def counts(kind: str, name: str, state: str) -> bool:
            if kind == "route" and state == "R" and (way := routes[name].way):
                steps = set(pairwise((way.berth, *way.tracks)))
                leads_here = not steps.isdisjoint(pairwise(reversed(chain)))
                return leads_here and all(lies.get(p, lie) == lie for p, lie in way.lies.items())
            return kind == "point" and (lies | own).get(name) == state

        return any(
            clause.options == ((Term("track", chain[-1]),),)
            and any(all(counts(*term) for term in when) for when in clause.when or ((),))
            for clause in self._route.approach
        )

    def _flank_protection(self) -> Iterator[Finding]:
        name, lies = self._route.name, self._placed.lies
        for (point, lie), is_trap, guarded in self._flanks:
            if is_trap and lies.get(point) != lie:
                text = phrase(
                    "trap point {point} may let a vehicle run into the side of {name}, on "
                    "{guarded}. Write {written} among its points.",
                    point,
                    name,
                    guarded,
                    written(point, lie),
                )
                yield self._finding("flank", text)

    def _overlap(self) -> Iterator[Finding]:
        placed, overrun, name = self._placed, self._overrun, self._route.name
        for point, lie in overrun.unlocked.items():
            mend = phrase("Lock it either way")
            if lie:
                mend = phrase("Write {written} among its points", written(point, lie))
            text = phrase(
                "point {point} is not locked for the overlap of {name}. {mend}.", point, name, mend
            )
            yield self._finding("overlap", text)
        places = range(1, len(placed.places))
        own = [p for p in overrun.points if p in placed.lies and p not in overrun.unlocked]
        if not all(placed.holds_point(place, point) for point in own for place in places):
            text = phrase(
                "the overlap of {name} is freed before its train has stopped. Write its route "
                "locking as {sections}.",
                name,
                suggested_sections(placed, overlap=True),
            )
            yield self._finding("overlap", text)
        for track in overrun.unmeasured:
            text = phrase(
                "{track} is taken to be long enough for the overlap of {name}, {length_m:g} m. "
                "Give it a length_m.",
                track,
                name,
                overrun.length_m,
            )
            yield self._finding("no-length", text)

    def _stricter(self) -> Iterator[Finding]:
        route, overrun = self._route, self._overrun
        useful = {*self._way.lies, *overrun.points, *(flank.lie.name for flank in self._flanks)}
        useful.update(self._unlinked, self._placed.tracks)
        useful.update(overrun.tracks, *self._entrances)
        useful.update(lie.name for link in self._placed.crossed for lie in link.points)
        extra = [each for each in (*route.points, *route.path) if each not in useful]
        if extra:
            text = phrase(
                "{route} needs {extra}, which the plan does not ask for.",
                route.name,
                " ".join(extra),
            )
            yield self._finding("stricter", text)


def suggested_sections(route: PlacedRoute, overlap: bool = False) -> str:
    """The route locking cell to suggest: one that holds all that the route needs."""
    *before, last = route.tracks
    groups = "".join(f"({track})" for track in before)
    if not overlap:
        return groups
    return phrase("{groups}({{{last} when {seconds}s}})", groups, last, route.stopping_s)
