"""Gives a route its overlap: the track beyond its last signal, with the points lying for it."""

from collections.abc import Iterator

from railbench.errors import InputError
from railbench.interlock.derive.routes import DraftRoute, fits
from railbench.interlock.table.model import OTHER
from railbench.interlock.table.plan import ON_SIGHT, Lie, Link, Plan

_Overlap = tuple[list[str], dict[str, str]]


def add_overlap(route: DraftRoute, plan: Plan, traps: dict[str, str], source: str) -> None:
    """Give the route its overlap, if it needs one. `traps` are lies that its flanks may need."""
    way = route.way
    if way.exit is None or route.signal.kind in ON_SIGHT:
        return
    if length_m := plan.overlap_m(route.signal, way.exit):
        search = _Search(plan, way.side, {way.berth, *way.tracks}, traps | route.lies)
        found = next(search.over(way.exit, length_m, [], {}), None)
        if found is None:
            raise InputError(
                f"{source}: signals.{route.signal.name}: its route to {way.tracks[-1]} can have no "
                f"overlap of {length_m:g} m, as its own points lie against it. Shorten it."
            )
        route.overlap = found[0]
        route.lies |= found[1]


class _Search:
    """Gives the overlaps that fit the `fixed` points. Those with points lying normal come first."""

    def __init__(self, plan: Plan, side: str, own: set[str], fixed: dict[str, str]) -> None:
        self._plan, self._side, self._own, self._fixed = plan, side, own, fixed

    def over(
        self, link: Link, left_m: float, tracks: list[str], lies: dict[str, str]
    ) -> Iterator[_Overlap]:
        plan, track = self._plan, link.towards(self._side)
        if not fits(link, self._fixed | lies):
            against = {
                n: OTHER[lie] for n, lie in link.points if (self._fixed | lies).get(n) == OTHER[lie]
            }
            if any(not plan.links_with(Lie(*each)) for each in against.items()):
                yield tracks, lies | against
            return
        if track in self._own or track in tracks:
            yield tracks, lies
            return
        tracks, lies = [*tracks, track], lies | dict(link.points)
        # A track with no length is taken to be long enough, and `check` says so.
        left_m -= plan.lengths_m.get(track, left_m)
        if not plan.links_at(track, self._side):
            yield tracks, lies
        for facing, onward in self._choices(track):
            if all((self._fixed | lies).get(name, lie) == lie for name, lie in facing.items()):
                if onward is None or left_m <= 0:
                    yield tracks, lies | facing
                else:
                    yield from self.over(onward, left_m, tracks, lies | facing)

    def _choices(self, track: str) -> list[tuple[dict[str, str], Link | None]]:
        """Each way for the points in a track to lie, and its link. An open trap has none."""
        plan, choices = self._plan, list[tuple[dict[str, str], Link | None]]()
        for link in plan.links_at(track, self._side):
            facing = {name: lie for name, lie in link.points if track in plan.sites[name]}
            choices.append((facing, link))
            for name, lie in facing.items():
                if not plan.links_with(Lie(name, OTHER[lie])):
                    choices.append((facing | {name: OTHER[lie]}, None))
        return sorted(choices, key=lambda choice: list(choice[0].values()).count("R"))
