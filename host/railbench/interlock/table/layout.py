"""Where each route runs in the track layout."""

from itertools import pairwise
from typing import NamedTuple

from railbench.errors import InputError
from railbench.interlock.table.model import Link, Route, Table


class End(NamedTuple):
    """The left (L) or right (R) end of a track."""

    track: str
    side: str


class Run(NamedTuple):
    links: list[Link]
    leaves: list[End]  # of each track but the last
    arrival: End

    @property
    def start(self) -> End:
        return self.leaves[0]


def trace_routes(table: Table) -> dict[str, Run]:
    if not table.layout:
        raise InputError(
            f"{table.name}: route-selection circuits follow the track layout, and the table has "
            "none. Give a TOML table with a 'layout'."
        )
    links: dict[tuple[str, str], list[Link]] = {}
    for link in table.layout:
        links.setdefault((link.left, link.right), []).append(link)
    return {name: _trace(table, route, links) for name, route in table.routes.items()}


def _trace(table: Table, route: Route, links: dict[tuple[str, str], list[Link]]) -> Run:
    place = f"{table.name}: routes.{route.name}"
    if not (route.request.button and route.origin and route.destination):
        raise InputError(
            f"{place}: route selection needs its 'button', 'start' and 'end'. Add them."
        )
    way = (
        route.path[: route.path.index(route.destination)]
        if route.destination in route.path
        else route.path
    )
    tracks = [route.origin, *way, route.destination]
    rightwards = (tracks[0], tracks[1]) in links
    taken = []
    for pair in pairwise(tracks):
        fitting = [
            link
            for link in links.get(pair if rightwards else (pair[1], pair[0]), ())
            if all(route.points.get(term.name) == term.state for term in link.points)
        ]
        if not fitting:
            raise InputError(
                f"{place}: the layout has no way on from {pair[0]} to {pair[1]} with the route's "
                "points. Correct the route or the layout."
            )
        taken.append(fitting[0])
    leaves = [End(track, "R" if rightwards else "L") for track in tracks[:-1]]
    return Run(taken, leaves, End(tracks[-1], "L" if rightwards else "R"))
