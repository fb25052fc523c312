"""Lays a table's tracks out on a grid: lines that run straight on share a row."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

from railbench.interlock.drawing.untangling import Crosslink, Span, untangled
from railbench.interlock.table.model import Route, Table
from railbench.interlock.table.plan import Lie, Link

_PITCH = 1.25
_MIN_PER_ROW = 4


class Place(NamedTuple):
    row: int
    first: float  # column
    last: float


def way_of(route: Route, table: Table) -> list[str]:
    """A route's tracks in the order that a train takes them, from the one before its signal."""
    if route.way:
        return [route.way.berth, *route.way.tracks]
    path = route.path
    if route.destination in path:
        path = path[: path.index(route.destination)]
    laid = {*table.tracks, *(table.plan.tracks if table.plan else ())}
    named = dict.fromkeys((route.origin, *path, route.destination))
    return [track for track in named if track in laid]


def links_of(table: Table) -> list[Link]:
    """The links of the table's layout, or with none, those that its routes imply."""
    if table.plan:
        return list(table.plan.links)
    lies: dict[tuple[str, str], set[Lie]] = {}
    for route in table.routes.values():
        way = way_of(route, table)
        against = any(pair[::-1] in lies for pair in pairwise(way))
        along = any(pair in lies for pair in pairwise(way))
        if against if against != along else route.request.side == "L":
            way.reverse()
        for pair in pairwise(way):
            needed = {
                Lie(name, lie)
                for name, lie in route.points.items()
                if name in table.points and set(pair) & set(table.points[name].tracks)
            }
            pair = pair[::-1] if pair[::-1] in lies else pair
            lies[pair] = lies.get(pair, needed) & needed
    return [Link(*pair, tuple(sorted(terms))) for pair, terms in lies.items()]


class Grid:
    """Each track's row and columns, for the console's diagram and for the plan sheets."""

    def __init__(self, table: Table) -> None:
        self.links = _without_circles(links_of(table))
        tracks = list(dict.fromkeys(track for link in self.links for track in link[:2]))
        self.straight: dict[tuple[str, str], Link] = {}
        """By a track and its end, "L" or "R": the link that stays in the row."""
        for link in sorted(self.links, key=lambda it: sum(t.state == "R" for t in it.points)):
            if not any(end in self.straight for end in link.ends):
                self.straight |= dict.fromkeys(link.ends, link)
        self.places: dict[str, Place] = {}
        self._columns = self._find_columns(tracks)
        lines = [list(self._line_from(t)) for t in tracks if (t, "L") not in self.straight]
        self._neighbours: dict[str, list[str]] = {track: [] for track in tracks}
        for left, right, _ in self.links:
            self._neighbours[left].append(right)
            self._neighbours[right].append(left)
        unplaced = list(lines)
        while unplaced:
            line = max(unplaced, key=lambda it: (bool(self._rows_beside(it)), len(it)))
            unplaced.remove(line)
            self._place(line)
        self._untangle(lines)
        self._place_unlinked([track for track in table.tracks if track not in self.places])

    def _untangle(self, lines: list[list[str]]) -> None:
        places, numbers = self.places, {t: n for n, line in enumerate(lines) for t in line}
        spans = [Span(places[line[0]].first, places[line[-1]].last) for line in lines]
        crosslinks = [
            Crosslink(
                numbers[left], numbers[right], min(places[left].last, places[right].first - 1)
            )
            for left, right, _ in self.links
            if numbers[left] != numbers[right]
        ]
        rows = untangled([places[line[0]].row for line in lines], spans, crosslinks)
        for track, number in numbers.items():
            places[track] = places[track]._replace(row=rows[number])

    def _place_unlinked(self, loose: list[str]) -> None:
        """Put the tracks that nothing is known to join underneath, with gaps between them."""
        places = self.places.values()
        first_row = max((place.row + 1 for place in places), default=0)
        in_a_row = max([_MIN_PER_ROW, *(int((place.last + 1) / _PITCH) for place in places)])
        for index, track in enumerate(loose):
            row, slot = divmod(index, in_a_row)
            self.places[track] = Place(first_row + row, slot * _PITCH, slot * _PITCH)

    def _find_columns(self, tracks: list[str]) -> dict[str, int]:
        """Put each track as far left as it can go, but a line's first track beside its second."""
        columns, moved = dict.fromkeys(tracks, 0), True
        while moved:
            moved = False
            for left, right, _ in self.links:
                if columns[right] <= columns[left]:
                    columns[right], moved = columns[left] + 1, True
        entered = {link.right for link in self.links}
        for track in {link.left for link in self.links} - entered:
            columns[track] = min(columns[it.right] for it in self.links if it.left == track) - 1
        return columns

    def _line_from(self, track: str) -> Iterator[str]:
        yield track
        while link := self.straight.get((track, "R")):
            yield (track := link.right)

    def _rows_beside(self, line: list[str]) -> list[int]:
        beside = (other for track in line for other in self._neighbours[track])
        return [self.places[other].row for other in beside if other in self.places]

    def _place(self, line: list[str]) -> None:
        firsts = [self._columns[track] for track in line]
        onward = [self._columns[link.right] for link in self.links if link.left == line[-1]]
        end = min(onward, default=firsts[-1] + 1)
        # With a column to spare, for the links that leave its ends.
        taken = {
            it.row for it in self.places.values() if it.first <= end and it.last >= firsts[0] - 1
        }
        beside = self._rows_beside(line)
        if beside:
            rows = range(min(taken | {*beside}) - 1, max(taken | {*beside}) + 2)
            free = (row for row in rows if row not in taken and row not in beside)
            row = min(free, key=lambda row: (sum((row - it) ** 2 for it in beside), -row))
        else:
            row = next(row for row in count() if row not in taken)
        for track, first, following in zip(line, firsts, [*firsts[1:], end], strict=True):
            self.places[track] = Place(row, first, following - 1)


def _without_circles(links: list[Link]) -> list[Link]:
    """The links, less any that closes a circle and so cannot be drawn from left to right."""
    kept: list[Link] = []
    onward: dict[str, list[str]] = {}
    for link in links:
        reached, frontier = {link.right}, [link.right]
        while frontier:
            new = set(onward.get(frontier.pop(), ())) - reached
            reached |= new
            frontier += new
        if link.left not in reached:
            kept.append(link)
            onward.setdefault(link.left, []).append(link.right)
    return kept
