"""The track diagram, in columns and rows, for static/diagram.js to draw."""

from collections.abc import Iterator
from typing import Any

from railbench.interlock.drawing.grid import Grid, way_of
from railbench.interlock.table.model import Table
from railbench.interlock.table.plan import Link

# Past this a diagram is no help to anyone, and the routes' buttons are all that the panel has.
MAX_TRACKS = 200

_Spot = tuple[float, float]


def draw_diagram(table: Table) -> dict[str, Any] | None:
    return _Diagram(table).as_json() if len(table.tracks) <= MAX_TRACKS else None


class _Diagram:
    def __init__(self, table: Table) -> None:
        self._table, self._grid = table, Grid(table)

    def as_json(self) -> dict[str, Any]:
        pieces: dict[str, list[dict[str, Any]]] = {name: [] for name in self._grid.places}
        for track, start, end, link in self._pieces():
            lies = {term.name: term.state for term in link.points} if link else {}
            own = {name: lie for name, lie in lies.items() if name in self._points_in(track)}
            pieces[track].append({"line": (start, end), "lies": own})
        return {
            "tracks": [
                {"name": name, **place._asdict(), "pieces": pieces[name]}
                | {"points": self._points_in(name)}
                for name, place in self._grid.places.items()
            ],
            "signals": list(self._signals().values()),
        }

    def _points_in(self, track: str) -> list[str]:
        return [name for name, point in self._table.points.items() if track in point.tracks]

    def _pieces(self) -> Iterator[tuple[str, _Spot, _Spot, Link | None]]:
        """The lines to draw. Each runs outward from its track's middle, where any points are."""
        straight = self._grid.straight
        for track in self._grid.places:
            for side in "LR":
                link = straight.get((track, side))
                yield track, self._middle(track), self._end(track, side), link
        for link in self._grid.links:
            if straight.get((link.left, "R")) is not link:
                left, right = self._joint(link.left, "R"), self._joint(link.right, "L")
                parts = [(link.left, "R") in straight, (link.right, "L") in straight]
                share = 0.5 if parts[0] == parts[1] else float(parts[0])
                x, y = (a + share * (b - a) for a, b in zip(left, right, strict=True))
                for track, start in ((link.left, left), (link.right, right)):
                    if start != (x, y):
                        yield track, start, (x, y), link

    def _joint(self, track: str, side: str) -> _Spot:
        parts = (track, side) in self._grid.straight
        return self._middle(track) if parts else self._end(track, side)

    def _middle(self, track: str) -> _Spot:
        place = self._grid.places[track]
        return place.first + 0.5, place.row

    def _end(self, track: str, side: str) -> _Spot:
        place = self._grid.places[track]
        return place.first if side == "L" else place.last + 1, place.row

    def _signals(self) -> dict[str, dict[str, Any]]:
        signals: dict[str, dict[str, Any]] = {}
        places = self._grid.places
        for route in self._table.routes.values():
            way = way_of(route, self._table)
            if route.kind == "overrun" or route.signal in signals or not way:
                continue
            rightwards = route.request.side != "L"
            if len(way) > 1:
                rightwards = places[way[1]].first > places[way[0]].first
            # It stands at the far end of the track before it, or else where its route begins.
            at = self._end(way[0], "R" if rightwards == (way[0] == route.origin) else "L")
            spot = {"at": at, "rightwards": rightwards}
            before = sum(spot.items() <= each.items() for each in signals.values())
            signals[route.signal] = {"name": route.signal, **spot, "behind": before}
        return signals
