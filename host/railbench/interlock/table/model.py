"""The model of an interlocking table, whichever format it came in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Literal, NamedTuple

from railbench.interlock.table.plan import ON_SIGHT, Plan, Signal, Way
from railbench.languages import Phrase, phrase

MAX_TABLE_BYTES = 32 * 1024 * 1024
MAX_ROUTES = 3000
DEFAULT_RELEASE_S = 60
STOPPING_S, STOPPING_ON_SIGHT_S = 30, 15  # the least time locks, where the plan gives none
OTHER = {"N": "R", "R": "N"}
LIE_WORDS = {"N": phrase("normal"), "R": phrase("reverse"), "C": phrase("centre")}

_STATES = {
    "track": {"N": phrase("clear"), "R": phrase("occupied")},
    "point": LIE_WORDS,
    "route": {"N": phrase("not set"), "R": phrase("set")},
}

Style = Literal["route-lever", "route-selection"]


class Term(NamedTuple):
    """One thing in one state. N is normal, or a clear track; R is reverse, set, or occupied.

    A mode is the relay of a mode lever, with positions of its own; a lever is a direction lever
    itself, which rests at C. An input is anything at a neighbouring station.
    """

    kind: Literal["track", "point", "route", "mode", "lever", "input", "through"]
    name: str
    state: str = "N"

    @property
    def words(self) -> Phrase:
        state = _STATES.get(self.kind, {}).get(self.state) or phrase("at {position}", self.state)
        return phrase("{name} {state}", self.name, state)

    def __str__(self) -> str:
        return self.words


Options = tuple[tuple[Term, ...], ...]
"""Alternatives. They hold if all the terms of any one option hold."""


class Clause(NamedTuple):
    """A requirement of a cell: one of `options` must hold, always or only while `when` does."""

    options: Options
    when: Options = ()

    @property
    def plain(self) -> Term | None:
        """The one term of a clause that has no alternative and no condition."""
        simple = not self.when and len(self.options) == len(self.options[0]) == 1
        return self.options[0][0] if simple else None

    @property
    def terms(self) -> list[Term]:
        return [term for option in self.options + self.when for term in option]

    def mentions(self, kind: str) -> bool:
        return any(term.kind == kind for option in self.options for term in option)


class Section(NamedTuple):
    """Tracks that are released together: once clear, or after `seconds` under a train."""

    tracks: tuple[str, ...]
    seconds: int = 0


class Request(NamedTuple):
    """What the signaller does: a lever to one side, and perhaps a button."""

    lever: str
    side: str
    button: str = ""


class Through(NamedTuple):
    """Through control: the route is set with `leader`, or only if `combination` asked for that."""

    leader: str
    combination: str = ""
    when: tuple[Term, ...] = ()


class Finding(NamedTuple):
    """A fault or a remark about a table. docs/interlocking.md lists the kinds."""

    kind: str
    routes: tuple[str, ...]
    text: Phrase


@dataclass(frozen=True)
class Route:
    name: str
    kind: str
    signal: str
    request: Request
    origin: str = ""
    destination: str = ""
    points: dict[str, str] = field(default_factory=dict)
    locks: tuple[str, ...] = ()
    needs: tuple[Clause, ...] = ()  # the rest of the lock cells
    controls: tuple[Clause, ...] = ()  # of the signal
    sections: tuple[Section, ...] = ()
    approach: tuple[Clause, ...] = ()
    release_s: int = 0
    through: tuple[Through, ...] = ()
    by_lever: frozenset[str] = frozenset()  # the locks that are named only by their lever
    passes: tuple[str, ...] = ()  # signals on the way that clear with its own
    stick: bool = False  # its signal, once back at stop, stays there until the route is set anew
    restores: bool = False  # by itself, behind its train
    place: str = field(default="", compare=False)  # of its row
    overlap: tuple[str, ...] = ()  # its last track, then those of its row that lie beyond
    post: Signal | None = None  # its signal in the plan
    way: Way | None = None

    @cached_property
    def signal_tracks(self) -> list[str]:
        return plain_names(self.controls, "track")

    @cached_property
    def occupied_tracks(self) -> list[str]:
        """The tracks that must be occupied, as for some calling-on routes."""
        return plain_names(self.needs + self.controls, "track", "R")

    @cached_property
    def locked_tracks(self) -> list[str]:
        return [track for section in self.sections for track in section.tracks]

    @cached_property
    def path(self) -> list[str]:
        """The tracks in the order that a train takes them."""
        return self.locked_tracks + [t for t in self.signal_tracks if t not in self.locked_tracks]

    @property
    def on_sight(self) -> bool:
        """Whether its train runs on sight. Its signal in the plan must be of such a kind too."""
        return self.kind in ON_SIGHT and (self.post is None or self.post.kind in ON_SIGHT)

    @property
    def stopping_s(self) -> int:
        """How long its train may take to stop."""
        usual_s = STOPPING_ON_SIGHT_S if self.on_sight else STOPPING_S
        return (self.post.release_s if self.post else 0) or usual_s

    @cached_property
    def berth(self) -> str:
        """The track before its signal, if that is known."""
        if self.way:
            return self.way.berth
        approach = plain_names(self.approach, "track")
        return self.origin if self.origin in approach or not approach else approach[-1]

    @cached_property
    def entry(self) -> tuple[str, ...]:
        """Its first two tracks, which show a train to have passed the signal. Each counts only if
        the signal proved it clear."""
        own = [track for track in dict.fromkeys(self.path) if track not in self.overlap[1:]]
        tracks = self.way.tracks if self.way else own
        return tuple(takewhile(self.signal_tracks.__contains__, tracks[:2]))

    @cached_property
    def modes(self) -> dict[str, str]:
        terms = [clause.plain for clause in self.needs]
        return {term.name: term.state for term in terms if term and term.kind == "mode"}

    def named(self, state: str) -> list[str]:
        """The routes that its lock cells need in that state, with or without a condition."""
        terms = (term for clause in self.needs for option in clause.options for term in option)
        return [term.name for term in terms if (term.kind, term.state) == ("route", state)]


@dataclass(frozen=True)
class Point:
    name: str
    tracks: tuple[str, ...]
    machines: int = 1
    by_hand: bool = False
    needs: tuple[Clause, ...] = ()  # to move
    place: str = field(default="", compare=False)  # of its row


@dataclass(frozen=True)
class Mode:
    """A direction, release or CTC lever, with what each of its two positions needs and is called
    by. A direction lever rests at centre, any other at its first position."""

    name: str
    is_direction: bool
    needs: dict[str, tuple[Clause, ...]]
    calls: dict[str, Options]

    def other(self, position: str) -> str:
        return next(each for each in self.needs if each != position)


@dataclass(frozen=True)
class Table:
    name: str
    routes: dict[str, Route]
    points: dict[str, Point]
    modes: dict[str, Mode] = field(default_factory=dict)
    combinations: dict[str, tuple[Request, str]] = field(default_factory=dict)
    """A lever and button with no row of their own, and the route of that lever that they set."""
    plan: Plan | None = None
    style: Style = "route-lever"
    remarks: tuple[Finding, ...] = ()  # what the reader found

    def terms(self) -> Iterator[Term]:
        clauses = [c for r in self.routes.values() for c in r.needs + r.controls + r.approach]
        clauses += [clause for point in self.points.values() for clause in point.needs]
        for mode in self.modes.values():
            clauses += [clause for needs in mode.needs.values() for clause in needs]
            clauses += [Clause(calls) for calls in mode.calls.values()]
        yield from (term for clause in clauses for term in clause.terms)
        yield from (term for r in self.routes.values() for way in r.through for term in way.when)

    @cached_property
    def tracks(self) -> list[str]:
        names = [track for route in self.routes.values() for track in route.path]
        names += [track for point in self.points.values() for track in point.tracks]
        return list(dict.fromkeys(names + [t.name for t in self.terms() if t.kind == "track"]))

    @cached_property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys(term.name for term in self.terms() if term.kind == "input"))


def plain_names(clauses: Iterable[Clause], kind: str, state: str = "N") -> list[str]:
    """The things of one kind that must be in that state, whatever else holds."""
    terms = [clause.plain for clause in clauses]
    return [term.name for term in terms if term and (term.kind, term.state) == (kind, state)]


def always(term: Term) -> Clause:
    return Clause(((term,),))
