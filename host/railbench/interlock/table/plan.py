"""The track plan: how the tracks join, where the points lie and where the signals stand."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from railbench.interlock.grouping import grouped

BACK = {"L": "R", "R": "L"}
ON_SIGHT = ("shunt", "calling-on")


class Lie(NamedTuple):
    """A point in one position, N or R."""

    name: str
    state: str


class Link(NamedTuple):
    """Two tracks that meet, and how the points lie for a train to pass between them."""

    left: str
    right: str
    points: tuple[Lie, ...]

    @property
    def ends(self) -> tuple["End", "End"]:
        return End(self.left, "R"), End(self.right, "L")

    def towards(self, side: str) -> str:
        """The track that a train comes to when it runs over the link to that side."""
        return self.right if side == "R" else self.left


class End(NamedTuple):
    """The left (L) or right (R) end of a track."""

    track: str
    side: str


class Signal(NamedTuple):
    """A signal, which stands between its `berth` and the track `ahead`."""

    name: str
    kind: str
    berth: str
    ahead: str
    side: str  # to which its trains run
    overlap_m: float = 0
    approach_m: float = 0
    release_s: int = 0  # what a train needs to stop, or 0 for the usual time


class Way(NamedTuple):
    """Where a route runs: from its berth, over each link in turn."""

    berth: str
    side: str
    links: tuple[Link, ...]
    lies: dict[str, str]
    """How the points must lie for a train to get to the end."""
    exit: Link | None = None
    """The link on which the next signal stands."""

    @property
    def tracks(self) -> list[str]:
        return [link.towards(self.side) for link in self.links]

    @property
    def start(self) -> End:
        return End(self.berth, self.side)

    @property
    def leaves(self) -> list[End]:
        """Where it leaves its berth, and each track but the last."""
        return [End(track, self.side) for track in (self.berth, *self.tracks[:-1])]

    @property
    def arrival(self) -> End:
        return End(self.tracks[-1], BACK[self.side])


@dataclass(frozen=True)
class Plan:
    """A station's tracks, points and signals, and the links between the tracks."""

    links: tuple[Link, ...]
    sites: dict[str, tuple[str, ...]]
    """The tracks in which each point lies."""
    signals: dict[str, Signal] = field(default_factory=dict)
    lengths_m: dict[str, float] = field(default_factory=dict)
    traps: frozenset[str] = frozenset()
    """Dead ends that are only there to catch a runaway."""
    detectors: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The tracks that must lock each point, where the plan is a file of its own."""
    by_hand: frozenset[str] = frozenset()
    """The points that are worked by hand."""
    exits: frozenset[str] = frozenset()
    """Tracks at an edge on which no train comes in."""

    @cached_property
    def tracks(self) -> dict[str, None]:
        return dict.fromkeys(track for link in self.links for track in link[:2])

    @cached_property
    def ends(self) -> list[End]:
        return [End(track, side) for track in self.tracks for side in "LR"]

    @cached_property
    def unlinked_points(self) -> list[str]:
        linked = {lie.name for lie in self._links_by_lie}
        return [name for name in self.sites if name not in linked]

    @cached_property
    def crossings(self) -> dict[Link, Link]:
        """The two diagonals of each scissors whose diamond has no track, each with the other."""
        found = {}
        for ours in self.links:
            rights = (k for k in self.links_at(ours.left, "R") if k.right != ours.right)
            lefts = [k for k in self.links_at(ours.right, "L") if k.left != ours.left]
            for top, bottom in product(rights, lefts):
                for theirs in self.links_at(bottom.left, "R"):
                    if theirs.right == top.right and _turns(ours, theirs) > _turns(top, bottom):
                        found[ours] = theirs
        return found

    def links_at(self, track: str, side: str) -> list[Link]:
        return self._links_by_end.get(End(track, side), [])

    def signals_on(self, link: Link, side: str) -> list[Signal]:
        """The signals that face a train which runs over the link to that side."""
        return self._signals_by_step.get((link.towards(BACK[side]), link.towards(side)), [])

    def links_with(self, lie: Lie) -> list[Link]:
        return self._links_by_lie.get(lie, [])

    def overlap_m(self, signal: Signal, exit: Link) -> float:
        """How far a signal's train may run past the signal on `exit`.

        No route ends at the first signal of a line, so an overlap given to it is for its own.
        """
        given = max(each.overlap_m for each in self.signals_on(exit, signal.side))
        return given or (signal.overlap_m if self._is_first(signal) else 0)

    def _is_first(self, signal: Signal) -> bool:
        back, behind = BACK[signal.side], [signal.berth]
        for track in behind:
            for link in self.links_at(track, back):
                if self.signals_on(link, signal.side):
                    return False
                behind += {link.towards(back)}.difference(behind)
        return True

    @cached_property
    def _links_by_lie(self) -> dict[Lie, list[Link]]:
        return grouped((lie, link) for link in self.links for lie in link.points)

    @cached_property
    def _links_by_end(self) -> dict[End, list[Link]]:
        return grouped((end, link) for link in self.links for end in link.ends)

    @cached_property
    def _signals_by_step(self) -> dict[tuple[str, str], list[Signal]]:
        return grouped(((each.berth, each.ahead), each) for each in self.signals.values())


def _turns(*links: Link) -> int:
    return sum(lie.state == "R" for link in links for lie in link.points)
