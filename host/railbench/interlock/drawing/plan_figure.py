"""The track plan as one figure: rails, then joints, points, signals and names."""

from cmath import rect
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise
from math import pi, tau
from typing import NamedTuple

from railbench.interlock.drawing.figure import Figure, Mark, Spot, Text
from railbench.interlock.drawing.grid import Grid
from railbench.interlock.drawing.symbols import text_width
from railbench.interlock.table.model import OTHER, Table
from railbench.interlock.table.notation import written
from railbench.interlock.table.plan import Lie, Link, Plan, Signal

ROW_PITCH = 110

_COLUMN, _WIDEST_COLUMN = 140, 700
_TOE_PITCH = 50  # between the points of one track
_ALONG = {"L": -1, "R": 1}
# A signal's head, as it faces a train that runs to the right. Its mast ends at 0.
_HEADS = {
    "main": [7 + rect(7, tau * n / 16) for n in range(17)],
    "shunt": [-6j, *(-6j + rect(13, pi / 2 * n / 6) for n in range(7)), -6j],
    "calling-on": [-4j, 14 - 4j, 14 + 4j, 4j, -4j],
}


class _Toe(NamedTuple):
    """Where a point parts, and which way each of its legs runs from there."""

    name: str
    at: Spot
    legs: dict[str, Spot]


class PlanFigure(Figure):
    """The drawn track plan. `cuts` are the x at which it parts into strips no wider than `room`."""

    def __init__(self, table: Table, plan: Plan, room: float) -> None:
        super().__init__()
        self._plan, self._grid = plan, Grid(table)
        self._laid = set(self._grid.links)
        self._places = {name: self._grid.places[name] for name in plan.tracks}
        self._points: dict[str, list[str]] = {name: [] for name in plan.tracks}
        for point, site in plan.sites.items():
            named = (link.left for lie in "NR" for link in plan.links_with(Lie(point, lie)))
            for track in [each for each in site if each in plan.tracks] or [*named][:1]:
                self._points[track].append(point)
        self._edges = self._column_edges()
        self.cuts = _cuts(self._edges, room)
        self._toes: list[_Toe] = []
        self._joints = {link: self._joint(link) for link in self._grid.links}
        for track in plan.tracks:
            self._lay(track)
        self._mark_joints()
        for toe in self._toes:
            self._mark_lie(toe)
        for signal in sorted(plan.signals.values(), key=lambda each: each.kind in _HEADS):
            self.place(self._signal(signal))
        for toe in self._toes:
            self._number(toe)
        for track in plan.tracks:
            left, right = (self._end(track, side) for side in "LR")
            cuts = (complex(x, left.imag) for x in self.cuts if left.real + 1 < x < right.real)
            for start, end in pairwise((left, *cuts, right)):
                self._name(track, start, end)

    def _column_edges(self) -> list[float]:
        """The x of each column's edges, with room for the points and names of its tracks."""
        widths = [_COLUMN] * (max(int(place.last) for place in self._places.values()) + 1)
        signals = Counter[str]()
        for each in self._plan.signals.values():
            signals[each.berth] = max(signals[each.berth], text_width(each.name, 13) + 40)
        for track, place in self._places.items():
            words = text_width(track, 14) + 20 + signals[track]
            wanted = max(words, _COLUMN + 2 * _TOE_PITCH * (len(self._points[track]) - 1))
            widths[int(place.first)] = min(max(widths[int(place.first)], wanted), _WIDEST_COLUMN)
        return list(accumulate(widths, initial=0.0))

    def _end(self, track: str, side: str) -> Spot:
        row, first, last = self._places[track]
        return complex(self._edges[int(first if side == "L" else last + 1)], row * ROW_PITCH)

    def _links(self, track: str, side: str) -> list[Link]:
        return [link for link in self._plan.links_at(track, side) if link in self._laid]

    def _hub(self, track: str, side: str) -> Spot:
        """Where a track's first toe towards one end lies. The two ends' toes stand back to back."""
        row, first, last = self._places[track]
        onward = [self._places[link.right].first - 1 for link in self._links(track, "R")]
        column = int(first if side == "L" else min([last, *onward]))
        middle = (self._edges[column] + self._edges[column + 1]) / 2
        apart = _TOE_PITCH / 2 * (len(self._points[track]) > 1)
        return complex(middle + _ALONG[side] * apart, row * ROW_PITCH)

    def _joint(self, link: Link) -> Spot:
        ends = link.ends
        if self._grid.straight.get(ends[0]) is link:
            return self._end(*ends[0])
        for end in ends:
            if len(self._links(*end)) == 1:
                return self._end(*end)
        left, right = (self._hub(*end) for end in ends)
        if left.imag == right.imag:
            return (left + right) / 2 - 0.4j * ROW_PITCH
        return left + 0.65 * (right - left)  # not halfway, where two crossovers may cross

    def _lay(self, track: str) -> None:
        hubs = {side: self._hub(track, side) for side in "LR"}
        self.rail(hubs["L"], hubs["R"])
        lies = {s: {lie for link in self._links(track, s) for lie in link.points} for s in "LR"}
        sides: dict[str, list[str]] = {"L": [], "R": []}
        for name in self._points[track]:
            counts = {side: sum((name, lie) in lies[side] for lie in "NR") for side in "RL"}
            side = max(counts, key=counts.__getitem__)
            sides[side].append(name)
            if not counts[side]:
                self._toes.append(_Toe(name, hubs[side], {}))
        for side in "LR":
            if links := self._links(track, side):
                self._fan(hubs[side], links, sides[side])
            else:
                self.rail(hubs[side], self._end(track, side))

    def _fan(self, at: Spot, links: list[Link], points: list[str]) -> None:
        """Rails from a toe to these links' joints, parting at each point that they all name."""
        lies = [dict(link.points) for link in links]
        common = [name for name in points if all(name in each for each in lies)]
        if not common:
            for link in links:
                self.rail(at, self._joints[link])
            return
        name = max(common, key=lambda it: len({each[it] for each in lies}))
        # A point that parts the links just as this one does is no further fork, and no trap.
        twins = [p for p in common if len({(each[name], each[p]) for each in lies}) == 2]
        twins = [p for p in twins if len({each[p] for each in lies}) == 2 and p != name]
        rest, legs = [each for each in points if each not in (name, *twins)], {}
        self._toes += [_Toe(twin, at, {}) for twin in twins]
        for lie in "NR":
            if group := [link for link in links if (name, lie) in link.points]:
                runs = [self._joints[link] - at for link in group]
                run = min(runs, key=lambda each: abs(each.imag))
                onward = at + run * min(0.5, _TOE_PITCH / abs(run))
                legs[lie] = run / abs(run)
                self.rail(at, onward)
                self._fan(onward, group, rest)
        self._toes.append(_Toe(name, at, legs))

    def _mark_joints(self) -> None:
        slopes = {end: end - start for start, end in self.rails if end != start}
        for joint in dict.fromkeys(self._joints.values()):
            on_a_row = joint.imag % ROW_PITCH == 0 and joint.real in self._edges
            run = 1 if on_a_row else slopes.get(joint, 1)
            across = 7j * run / abs(run)
            self.place([Mark(joint, [(joint - across, joint + across)])])
        for track, side in self._plan.ends:
            end, along = self._end(track, side), _ALONG[side]
            links = self._plan.links_at(track, side)
            if track in self._plan.traps and not links:
                self.place([Mark(end - along, _cross(end, along))])
            # A link that closes a circle cannot run from left to right.
            for link in (each for each in links if each not in self._laid):
                words = " ".join((link.towards(side), *(written(*lie) for lie in link.points)))
                self._label(end - 30 * along, f"{words} →" if side == "R" else f"← {words}", 12)

    def _mark_lie(self, toe: _Toe) -> None:
        """Draw a stroke beside the normal leg, and a trap on a leg that no link takes."""
        if len(toe.legs) == 1:
            ((lie, leg),) = toe.legs.items()
            stubs = [leg * rect(1, turn) for turn in (0.5, -0.5)]
            stub = min(stubs, key=lambda it: self.clashes(Mark(0, _cross(toe.at + 48 * it, it))))
            toe.legs[OTHER[lie]] = stub
            self.rail(toe.at, toe.at + 48 * stub)
            self.place([Mark(toe.at, _cross(toe.at + 48 * stub, stub))])
        if toe.legs:
            normal, reverse = toe.legs["N"], toe.legs["R"]
            start = toe.at + normal * (6 + (-6j if (reverse / normal).imag > 0 else 6j))
            dot = [toe.at + rect(size, tau * n / 8) for size in (1.5, 2.5, 3.5) for n in range(9)]
            self.place([Mark(toe.at, [(start, start + 24 * normal), dot])])

    def _number(self, toe: _Toe) -> None:
        legs = sum(toe.legs.values(), 0j)
        self._label(toe.at, toe.name, 13, above=legs.imag >= 0)

    def _signal(self, signal: Signal) -> Iterator[Mark]:
        """The places to try for a signal: left of its trains, with its head the way they run."""
        links = self._plan.links_at(signal.berth, signal.side)
        link = next(each for each in links if each.towards(signal.side) == signal.ahead)
        joint = self._joints.get(link, self._end(signal.berth, signal.side))
        along, half = _ALONG[signal.side], text_width(signal.name, 13) / 2
        way: Spot = along
        if joint.imag % ROW_PITCH:
            run = joint - self._hub(signal.berth, signal.side)
            way = run / abs(run)
        for out, back in ((out, back) for back in (0, 20, 40) for out in (19, 38, 57)):
            neck = joint - way * complex(17 + back, out)
            foot = neck - 14 * way
            head = [neck + way * spot for spot in _HEADS.get(signal.kind, _HEADS["main"])]
            name = Text(foot - along * (half + 4), signal.name, 13)
            yield Mark(
                joint - along, [(foot - 5j * way, foot + 5j * way), (foot, neck), head], [name]
            )

    def _name(self, track: str, left: Spot, right: Spot) -> None:
        lines = [(track, 14)]
        if length_m := self._plan.lengths_m.get(track):
            lines.append((f"{length_m:g} m", 11))
        middle, reach = (left + right) / 2, max(int(abs(right - left)) // 2 - 20, 1)
        spots = [middle + way * step for step in range(0, reach, 15) for way in (-1, 1)]

        def beside(spot: Spot, rise: int) -> Mark:
            top = spot + 1j * (rise if rise > 0 else rise - 16 * (len(lines) - 1))
            return Mark(spot, texts=[Text(top + 16j * n, *line) for n, line in enumerate(lines)])

        links = self._plan.links_at(track, "L")
        ways = (-1, 1) if any(self._plan.signals_on(link, "L") for link in links) else (1, -1)
        self.place(beside(at, way * y) for y in (15, 34, 50) for at in spots for way in ways)

    def _label(self, near: Spot, words: str, size: int, above: bool = True) -> None:
        way = -1j if above else 1j
        spots = [near + x + way * y for y in (19, -19, 36, -36, 53, -53) for x in (0, -18, 18)]
        self.place(Mark(near, texts=[Text(spot, words, size)]) for spot in spots)


def _cuts(edges: list[float], room: float) -> list[float]:
    """The x at which to cut the figure into strips, each just past a column's joints."""
    cuts = [-0.5]
    for before, edge in pairwise(edges):
        if edge - cuts[-1] > room:
            cuts.append(before + 0.5)
    return [*cuts, edges[-1] + 0.5]


def _cross(at: Spot, along: Spot) -> list[tuple[Spot, Spot]]:
    return [(at - arm * along, at + arm * along) for arm in (6 + 6j, 6 - 6j)]
