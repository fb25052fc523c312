"""Random track plans: parallel lines, joined by turnouts, crossovers, scissors and diamonds."""

from random import Random
from typing import Any

import tomli_w

_KINDS = ("starter", "starter", "home", "home", "shunt")


def random_plan(seed: int, lines: int | None = None, columns: int | None = None) -> str:
    random = Random(seed)
    station = _Station(random, lines or random.randint(1, 4))
    for _ in range(columns or random.randint(2, 6)):
        station.add_column()
    return station.text()


class _Station:
    """A random plan, grown from left to right. Each line ends in an open track, or is absent."""

    def __init__(self, random: Random, lines: int) -> None:
        self._random = random
        self._layout: list[str] = []
        self._tracks: dict[str, dict[str, Any]] = {}
        self._points: dict[str, dict[str, Any]] = {}
        self._signals: dict[str, dict[str, Any]] = {}
        self._ends: list[tuple[str, str] | None] = [None] * lines
        """The last track of each line, and how its points lie for a train to leave it."""
        for line in range(lines):
            if line == 0 or random.random() < 0.5:
                self._ends[line] = self._track(), ""
                if random.random() < 0.3:
                    self._extend(line, right=0, left=0.3)
                self._extend(line, right=0.9, left=0.2)

    def text(self) -> str:
        for line in (n for n, end in enumerate(self._ends) if end):
            self._extend(line, right=0.2, left=0.9)
            if self._random.random() < 0.3:
                self._extend(line, right=0.3, left=0)
        if not self._signals:
            left, right, *_ = self._layout[0].split()
            self._signal(left, right, "R")
        circuits = self._random.choice(("route-lever", "route-selection"))
        parts = {"tracks": self._tracks, "points": self._points, "signals": self._signals}
        return tomli_w.dumps({"format": 1, "circuits": circuits, "layout": self._layout} | parts)

    def add_column(self) -> None:
        random, ends = self._random, self._ends
        pairs = [(n, n + 1) for n in range(len(ends) - 1) if ends[n] or ends[n + 1]]
        if pairs:
            one, other = random.sample(random.choice(pairs), 2)
            if not (ends[one] and ends[other]):
                self._branch(*((one, other) if ends[one] else (other, one)))
            else:
                joins = (self._merge, self._merge, self._crossover, self._crossover, self._scissors)
                random.choice(joins)(one, other)
        for line in (n for n, end in enumerate(ends) if end):
            if random.random() < 0.7:
                self._extend(line, right=0.1, left=0.6)
                self._extend(line, right=0.6, left=0.1)

    def _branch(self, main: int, branch: int) -> None:
        track = self._extend(main)
        normal, reverse = self._point(track)
        self._ends[main], self._ends[branch] = (track, normal), (track, reverse)
        self._extend(main, left=0.5)
        if self._random.random() < 0.3:
            self._trap(branch, "L")
        self._extend(branch, left=0.8)

    def _merge(self, main: int, branch: int) -> None:
        if self._random.random() < 0.3:
            self._trap(branch, "R")
        track = self._track()
        for line, lie in zip((main, branch), self._point(track), strict=True):
            self._link(line, track, lie)
        self._ends[main], self._ends[branch] = (track, ""), None

    def _crossover(self, one: int, other: int) -> None:
        first, second = self._extend(one), self._track()
        if self._random.random() < 0.5:
            ours = theirs = self._point(first, second)
        else:
            ours, theirs = self._point(first), self._point(second)
        self._link(other, second, theirs[0])
        self._layout.append(f"{first} {second} {ours[1]} {theirs[1]}")
        self._ends[one], self._ends[other] = (first, ours[0]), (second, "")
        self._extend(one)

    def _scissors(self, one: int, other: int) -> None:
        lefts, rights = [self._extend(one), self._extend(other)], [self._track(), self._track()]
        down, up = self._point(lefts[0], rights[1]), self._point(lefts[1], rights[0])
        diamond = self._track()
        for line, left, right in zip((one, other), lefts, rights, strict=True):
            self._layout.append(f"{left} {right} {down[0]} {up[0]}")
            self._ends[line] = right, ""
        for left, right, (_, lie) in ((lefts[0], rights[1], down), (lefts[1], rights[0], up)):
            self._layout += [f"{left} {diamond} {lie}", f"{diamond} {right} {lie}"]

    def _trap(self, line: int, side: str) -> None:
        """A point that turns vehicles which run to that side off the line, or into a stub."""
        track = self._track()
        normal, reverse = self._point(track)
        self._link(line, track, reverse * (side == "L"), right=0.8 * (side == "R"))
        self._ends[line] = track, reverse * (side == "R")
        if self._random.random() < 0.5:
            stub = self._track()
            self._tracks[stub]["trap"] = True
            self._layout.append(" ".join((*(track, stub)[:: 1 if side == "R" else -1], normal)))

    def _extend(self, line: int, right: float = 0, left: float = 0) -> str:
        """One more track, with these chances of a signal for each direction before it."""
        track = self._track()
        self._link(line, track, "", right, left)
        self._ends[line] = track, ""
        return track

    def _link(self, line: int, track: str, lie: str, right: float = 0, left: float = 0) -> None:
        end = self._ends[line]
        assert end
        self._layout.append(f"{end[0]} {track} {end[1]} {lie}".strip())
        if self._random.random() < right:
            self._signal(end[0], track, "R")
        if self._random.random() < left:
            self._signal(track, end[0], "L")

    def _signal(self, berth: str, ahead: str, side: str) -> None:
        random = self._random
        kinds = [random.choice(_KINDS)]
        kinds += [random.choice(("calling-on", "shunt"))] * (random.random() < 0.1)
        for kind in kinds:
            signal: dict[str, Any] = {"kind": kind, "from": berth, "to": ahead}
            for setting, values in (
                ("overlap_m", (50, 150, 400)),
                ("approach_m", (400, 900)),
                ("release_s", (20, 120)),
            ):
                if random.random() < 0.25:
                    signal[setting] = random.choice(values)
            self._signals[f"{len(self._signals) + 1}{side}"] = signal

    def _track(self) -> str:
        name = f"K{len(self._tracks) + 1}T"
        length_m = self._random.choice((None, 40, 80, 200, 700))
        self._tracks[name] = {"length_m": length_m} if length_m else {}
        return name

    def _point(self, *tracks: str) -> tuple[str, str]:
        name = str(501 + len(self._points))
        self._points[name] = {"tracks": " ".join(tracks), "machines": len(tracks)}
        if len(tracks) == 1 and self._random.random() < 0.05:
            self._points[name]["by_hand"] = True
        return name, f"({name})"
