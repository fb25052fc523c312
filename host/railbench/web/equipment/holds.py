"""What keeps a signal at stop, or a point from moving, in the terms of its table."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from railbench.interlock.panel import POINT_LAMPS
from railbench.interlock.table.model import Route, Table


class Hold(NamedTuple):
    why: Literal["set", "locked", "occupied", "normal", "reverse", "contacts"]
    name: str


@dataclass(frozen=True)
class Holds:
    """Finds the holds at one moment. `locked` gives each route the tracks that it still holds."""

    table: Table
    is_set: Collection[str]
    locked: Mapping[str, Collection[str]]
    tracks: Mapping[str, str]
    points: Mapping[str, str]

    def of_route(self, route: Route) -> list[Hold]:
        holds = [self._standing(other) for other in self._rivals(route)]
        holds += self._occupied(route.signal_tracks)
        for point, position in route.points.items():
            if self.points[point] != POINT_LAMPS[position]:
                holds += self.of_point(point, position) or [
                    Hold("normal" if position == "N" else "reverse", point)
                ]
        return list(dict.fromkeys(holds))

    def of_point(self, point: str, position: str) -> list[Hold]:
        under = self.table.points[point].tracks
        holders = (
            route
            for route in self._in_use()
            if route.points.get(point, position) != position and not self._has_freed(route, under)
        )
        return [*map(self._standing, holders), *self._occupied(under)]

    def _in_use(self) -> Iterator[Route]:
        return (self.table.routes[name] for name in dict.fromkeys([*self.is_set, *self.locked]))

    def _rivals(self, route: Route) -> Iterator[Route]:
        return (
            other
            for other in self._in_use()
            if other.name in route.locks or route.name in other.locks
        )

    def _has_freed(self, route: Route, tracks: Collection[str]) -> bool:
        """Whether its train has left these behind. A flank point is held to the end."""
        on_its_way = set(tracks).intersection(route.path)
        held = route.path if route.name in self.is_set else self.locked[route.name]
        return bool(on_its_way) and on_its_way.isdisjoint(held)

    def _standing(self, route: Route) -> Hold:
        return Hold("set" if route.name in self.is_set else "locked", route.name)

    def _occupied(self, tracks: Collection[str]) -> list[Hold]:
        return [Hold("occupied", track) for track in tracks if self.tracks[track] == "occupied"]
