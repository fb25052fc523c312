"""The plan's part of a TOML file: `layout`, `[tracks]`, `[points]` and `[signals]`."""

from collections.abc import Mapping
from itertools import combinations, permutations, starmap
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from railbench.errors import InputError
from railbench.files import reading
from railbench.files.reading import Format, WholeNumber, fold
from railbench.interlock.table.model import OTHER, Point
from railbench.interlock.table.notation import Cell, name_in
from railbench.interlock.table.plan import Lie, Link, Plan, Signal
from railbench.interlock.table.rows import PointRow
from railbench.interlock.table.vocabulary import Vocabulary

MAX_LINKS = 10_000


def _as_text(value: Any) -> Any:
    parts = value if isinstance(value, list) else [value]
    return " ".join(map(str, parts)) if all(type(part) in (str, int) for part in parts) else value


Text = Annotated[str, BeforeValidator(_as_text)]
ANY_CASE = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
Seconds = Annotated[WholeNumber, Field(ge=1, le=9999)]
_Metres = Annotated[float, Field(ge=0, le=1e6)]


class _Track(reading.Table):
    length_m: Annotated[_Metres, Field(gt=0)] | None = None
    trap: bool = False
    exit_only: bool = False


class _Point(reading.Table):
    tracks: Text
    machines: Annotated[WholeNumber, Field(ge=1, le=4)] = 1
    by_hand: bool = False


class _Signal(reading.Table):
    kind: Annotated[Literal["home", "starter", "shunt", "calling-on"], ANY_CASE]
    berth: Text = Field(alias="from")
    ahead: Text = Field(alias="to")
    overlap_m: _Metres = 0
    approach_m: _Metres = 0
    release_s: Seconds | None = None


class PlanFile(reading.Table):
    format: Format = 1
    name: str = ""
    layout: tuple[str, ...] = Field((), max_length=MAX_LINKS)
    tracks: dict[str, _Track] = {}
    points: dict[str, _Point] = {}
    signals: dict[str, _Signal] = {}


def named(name: str, place: str) -> Cell:
    return Cell(name_in(Cell(name, place)), place)


def point_rows(file: PlanFile, path: Path) -> list[PointRow]:
    rows = []
    for name, point in file.points.items():
        place = f"{path}: points.{name}"
        tracks = Cell(point.tracks, f"{place}.tracks")
        rows.append(PointRow(named(name, place), point.machines, point.by_hand, tracks))
    return rows


def read_links(file: PlanFile, path: Path, words: Vocabulary) -> list[Link]:
    """Read the links as they are written, and add their tracks to the vocabulary."""
    cells = [Cell(text, f"{path}: layout, link {n}") for n, text in enumerate(file.layout, 1)]
    return list(dict.fromkeys(_link(cell, words) for cell in cells))


def make_plan(
    file: PlanFile, path: Path, links: list[Link], points: Mapping[str, Point]
) -> Plan | None:
    if not links:
        if file.signals or file.tracks:
            raise InputError(f"{path}: [signals] and [tracks] need a 'layout'. Add its links.")
        return None
    bare = Plan(tuple(_with_implied_lies(Plan(tuple(links), {}), points)), {})
    if file.signals:
        _check_forks(bare, path)
    spellings = {track.upper(): track for track in bare.tracks}

    def track(name: str, place: str) -> str:
        if (found := spellings.get(named(name, place).text.upper())) is None:
            raise InputError(f"{place}: track {name} is not in the layout. Correct the name.")
        return found

    tracks = {track(name, f"{path}: tracks.{name}"): row for name, row in file.tracks.items()}
    signals: dict[str, Signal] = {}
    for written, row in file.signals.items():
        place = f"{path}: signals.{written}"
        name = named(written, place).text
        berth, ahead = track(row.berth, f"{place}.from"), track(row.ahead, f"{place}.to")
        sides = [s for s in "RL" if any(k.towards(s) == ahead for k in bare.links_at(berth, s))]
        if not sides:
            raise InputError(f"{place}: no link joins {berth} and {ahead}. Name two that meet.")
        if name.upper() in map(str.upper, signals):
            raise InputError(f"{place}: {name} has a row already. Remove or rename one.")
        lengths = row.overlap_m, row.approach_m
        signals[name] = Signal(name, row.kind, berth, ahead, sides[0], *lengths, row.release_s or 0)
    traps = [name for name, each in tracks.items() if each.trap]
    for name in traps:
        if all(bare.links_at(name, side) for side in "LR"):
            raise InputError(f"{path}: tracks.{name}: a trap is a dead end. Remove a link.")
    return Plan(
        bare.links,
        _sites(bare, points),
        signals,
        {name: row.length_m for name, row in tracks.items() if row.length_m},
        frozenset(traps),
        by_hand=frozenset(name for name, point in points.items() if point.by_hand),
        exits=frozenset(name for name, row in tracks.items() if row.exit_only),
    )


def _link(cell: Cell, words: Vocabulary) -> Link:
    parts = cell.text.split(maxsplit=2)
    terms = [clause.plain for clause, _ in words.clauses(cell._replace(text="".join(parts[2:])))]
    lies = dict.fromkeys(Lie(t.name, t.state) for t in terms if t and t.kind == "point")
    if len(parts) < 2 or not all(term and term.kind == "point" for term in terms):
        raise cell.error('write two tracks, then any points that are defined: "21T AT (21)".')
    left, right = (words.track(name_in(cell._replace(text=part))) for part in parts[:2])
    if left == right:
        raise cell.error(f"{left} is joined to itself. Name two tracks.")
    if len(dict(iter(lies))) < len(lies):
        raise cell.error("a point is both normal and reverse. Remove one.")
    return Link(left, right, tuple(lies))


def _with_implied_lies(plan: Plan, points: Mapping[str, Point]) -> list[Link]:
    """The links, each with the point positions that are implied by the other leg of its fork."""
    lies = {link: dict(link.points) for link in plan.links}
    for track, side in plan.ends:
        for ours, theirs in permutations(plan.links_at(track, side), 2):
            if not any(lies[ours].get(name, lie) != lie for name, lie in lies[theirs].items()):
                only = [lie for lie in theirs.points if lie.name not in lies[ours]]
                here = [lie for lie in only if track in points[lie.name].tracks]
                here = here or (only if ours.points else [])
                if len(here) == 1:
                    lies[ours][here[0].name] = OTHER[here[0].state]
                    for lie in (each for each in ours.points if each.name not in lies[theirs]):
                        if track in points[lie.name].tracks or len(ours.points) == 1:
                            lies[theirs][lie.name] = OTHER[lie.state]
    return [link._replace(points=tuple(starmap(Lie, lies[link].items()))) for link in plan.links]


def _check_forks(plan: Plan, path: Path) -> None:
    for track, side in plan.ends:
        for ours, theirs in combinations(plan.links_at(track, side), 2):
            if not _parting(ours, theirs) and ours[:2] != theirs[:2]:
                raise InputError(
                    f"{path}: layout: no point decides whether a train runs from {track} to "
                    f"{ours.towards(side)} or to {theirs.towards(side)}. Add it to those links, "
                    "and write each link from left to right."
                )


def _parting(ours: Link, theirs: Link) -> list[str]:
    return [name for name, lie in ours.points if Lie(name, OTHER[lie]) in theirs.points]


def _sites(plan: Plan, points: Mapping[str, Point]) -> dict[str, tuple[str, ...]]:
    """The tracks in which each point lies: where it parts two links, or for a trap, by its row."""
    forks: dict[str, list[str]] = {name: [] for name in points}  # a track for each of its ends
    touched: dict[str, set[str]] = {name: set() for name in points}
    for track, side in plan.ends:
        here: set[str] = set()
        for ours, theirs in combinations(plan.links_at(track, side), 2):
            parting = _parting(ours, theirs)
            if ours[:2] != theirs[:2]:
                here.update([n for n in parting if track in points[n].tracks] or parting)
        for name in here:
            forks[name].append(track)
    for link in plan.links:
        for name, _ in link.points:
            touched[name].update(link[:2])
    sites = {}
    for name, point in points.items():
        # A diamond's links are told apart at both its ends, by points that lie elsewhere.
        own = [track for track in forks[name] if forks[name].count(track) == 1]
        own = [t for t in forks[name] if t in own or t in point.tracks] or forks[name]
        stated = [track for track in point.tracks if track in touched[name] or not touched[name]]
        sites[name] = tuple(dict.fromkeys(own if len(own) >= point.machines else own + stated))
    return sites
