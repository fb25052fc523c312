"""The project's own TOML, whose cells are in the same notation as the CSV's."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from railbench import userfiles
from railbench.interlock.table.assemble import Assembly
from railbench.interlock.table.meaning import Vocabulary
from railbench.interlock.table.model import Finding, Link, Style, Table
from railbench.interlock.table.notation import Cell, name_in, spelt
from railbench.interlock.table.rows import ModeRow, PointRow, RouteRow
from railbench.station.model import Format
from railbench.userfiles import WholeNumber, fold, read_toml, validated


def _as_text(value: Any) -> Any:
    parts = value if isinstance(value, list) else [value]
    return " ".join(map(str, parts)) if all(type(part) in (str, int) for part in parts) else value


Text = Annotated[str, BeforeValidator(_as_text)]
_ANY_CASE = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)


class _Route(userfiles.Table):
    kind: Annotated[Literal["home", "starter", "shunt", "calling-on", "overrun"], _ANY_CASE]
    lever: Text = ""
    button: Text = ""
    start: Text = ""
    end: Text = ""
    points: Text = ""
    locks: Text = ""
    tracks: Text = ""
    sections: Text = ""
    approach: Text = ""
    release_s: Annotated[WholeNumber, Field(ge=1, le=9999)] | None = None


class _Point(userfiles.Table):
    tracks: Text
    machines: Annotated[WholeNumber, Field(ge=1, le=4)] = 1
    by_hand: bool = False


class _Position(userfiles.Table):
    locks: Text = ""
    called_by: Text = ""


class _Lever(userfiles.Table):
    kind: Annotated[Literal["direction", "release", "ctc"], _ANY_CASE]
    positions: dict[str, _Position] = Field(min_length=1)


class _File(userfiles.Table):
    format: Format
    name: str = ""
    circuits: Annotated[Style, _ANY_CASE] = "route-lever"
    layout: tuple[str, ...] = ()
    points: dict[str, _Point] = {}
    levers: dict[str, _Lever] = {}
    routes: dict[str, _Route] = Field(min_length=1)


def read_own(path: Path) -> Table:
    file = validated(_File, read_toml(path), path)
    points, modes = [], []
    for name, point in file.points.items():
        place = f"{path}: points.{name}"
        tracks = Cell(point.tracks, f"{place}.tracks")
        points.append(PointRow(_named(name, place), point.machines, point.by_hand, tracks))
    for name, lever in file.levers.items():
        for position, row in lever.positions.items():
            place = f"{path}: levers.{name}.positions.{position}"
            modes.append(
                ModeRow(
                    _named(name, place),
                    lever.kind == "direction",
                    Cell(spelt(position).upper(), place),
                    (Cell(row.locks, f"{place}.locks"),),
                    Cell(row.called_by, f"{place}.called_by"),
                )
            )
    routes = [_route(name, row, f"{path}: routes.{name}") for name, row in file.routes.items()]
    asked: dict[tuple[str, str], RouteRow] = {}
    for route in routes:
        if (other := asked.setdefault((route.lever.upper(), route.button), route)) is not route:
            raise route.name.error(f"{other.name.text} has the same lever and button. Change one.")
    assembly = Assembly(routes, points, modes)
    cells = [Cell(text, f"{path}: layout, link {n}") for n, text in enumerate(file.layout, 1)]
    layout = tuple(_link(cell, assembly.words) for cell in cells)
    table = assembly.table(file.name or path.stem)
    laid = {track for link in layout for track in link[:2]}
    strays = [
        Finding("undefined", (), f"{path}: track {track} is not in the layout. Add its links.")
        for track in (table.tracks if layout else ())
        if track not in laid and not track.startswith("[")
    ]
    return replace(table, layout=layout, style=file.circuits, remarks=(*table.remarks, *strays))


def _named(name: str, place: str) -> Cell:
    return Cell(name_in(Cell(name, place)), place)


def _route(name: str, row: _Route, place: str) -> RouteRow:
    button = name_in(Cell(row.button, f"{place}.button")).upper() if row.button else ""
    lever = row.lever or spelt(name).removesuffix(button) or name
    cells = ("points", "locks", "tracks", "sections", "approach")
    points, locks, tracks, sections, approach = (
        Cell(getattr(row, each), f"{place}.{each}") for each in cells
    )
    return RouteRow(
        _named(name, place),
        row.kind,
        name_in(Cell(lever, f"{place}.lever")),
        button,
        False,
        spelt(row.start),
        spelt(row.end),
        points,
        locks,
        tracks,
        sections,
        approach,
        Cell(f"{row.release_s}s" if row.release_s else "", f"{place}.release_s"),
    )


def _link(cell: Cell, words: Vocabulary) -> Link:
    parts = cell.text.split(maxsplit=2)
    terms = [clause.plain for clause, _ in words.clauses(cell._replace(text="".join(parts[2:])))]
    points = tuple(term for term in terms if term and term.kind == "point")
    if len(parts) < 2 or len(points) < len(terms):
        raise cell.error('write two tracks, then any points that are defined: "21T AT (21)".')
    left, right = (words.track(name_in(cell._replace(text=part))) for part in parts[:2])
    return Link(left, right, points)
