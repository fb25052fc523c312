"""Reads a table or a track plan in railbench's TOML. Its cells have the CSV's notation."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from railbench.errors import InputError
from railbench.files import reading
from railbench.files.reading import read_toml, validated
from railbench.interlock.table.builder import TableBuilder
from railbench.interlock.table.model import Style, Table
from railbench.interlock.table.notation import Cell, name_in, standard_name
from railbench.interlock.table.plan_file import (
    ANY_CASE,
    PlanFile,
    Seconds,
    Text,
    make_plan,
    named,
    point_rows,
    read_links,
)
from railbench.interlock.table.rows import ModeRow, RouteRow


class _Route(reading.Table):
    kind: Annotated[Literal["home", "starter", "shunt", "calling-on", "overrun"], ANY_CASE]
    lever: Text = ""
    button: Text = ""
    start: Text = ""
    end: Text = ""
    points: Text = ""
    locks: Text = ""
    tracks: Text = ""
    sections: Text = ""
    approach: Text = ""
    release_s: Seconds | None = None
    stick: bool = False
    restores: bool = False


class _Position(reading.Table):
    locks: Text = ""
    called_by: Text = ""


class _Lever(reading.Table):
    kind: Annotated[Literal["direction", "release", "ctc"], ANY_CASE]
    positions: dict[str, _Position] = Field(min_length=1)


class _File(PlanFile):
    circuits: Annotated[Style, ANY_CASE] = "route-lever"
    levers: dict[str, _Lever] = {}
    routes: dict[str, _Route] = {}


def read_toml_table(path: Path, tracks: Iterable[str] = ()) -> Table:
    table = _read(validated(_File, read_toml(path), path), path, tracks)
    if not table.routes:
        mend = "`interlock derive` writes them from this plan" if table.plan else "Add one"
        raise InputError(f"{path}: routes: there is no route. {mend}.")
    return table


def read_plan(path: Path) -> Table:
    """The plan and the points of a file, as a table with no routes."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: is no track plan. Name a .toml file with a 'layout'.")
    file = validated(_File, read_toml(path), path)
    if not file.layout:
        raise InputError(f"{path}: has no 'layout', so it is no track plan. Add its links.")
    return _read(file.model_copy(update={"routes": {}, "levers": {}}), path)


def _read(file: _File, path: Path, tracks: Iterable[str] = ()) -> Table:
    modes = []
    for name, lever in file.levers.items():
        for position, row in lever.positions.items():
            place = f"{path}: levers.{name}.positions.{position}"
            number, at = named(name, place), Cell(standard_name(position).upper(), place)
            locks = Cell(row.locks, f"{place}.locks")
            callers = Cell(row.called_by, f"{place}.called_by")
            modes.append(ModeRow(number, lever.kind == "direction", at, (locks,), callers))
    routes = [_route(name, row, f"{path}: routes.{name}") for name, row in file.routes.items()]
    asked: dict[tuple[str, str], RouteRow] = {}
    for route in routes:
        if (other := asked.setdefault((route.lever.upper(), route.button), route)) is not route:
            raise route.name.error(f"{other.name.text} has the same lever and button. Change one.")
    builder = TableBuilder(routes, point_rows(file, path), modes, tracks)
    links = read_links(file, path, builder.words)
    table = builder.table(file.name or path.stem)
    return replace(table, plan=make_plan(file, path, links, table.points), style=file.circuits)


def _route(name: str, row: _Route, place: str) -> RouteRow:
    button = name_in(Cell(row.button, f"{place}.button")).upper() if row.button else ""
    lever = row.lever or standard_name(name).removesuffix(button) or name
    return RouteRow(
        named(name, place),
        row.kind,
        name_in(Cell(lever, f"{place}.lever")),
        button,
        False,
        standard_name(row.start),
        standard_name(row.end),
        Cell(row.points, f"{place}.points"),
        Cell(row.locks, f"{place}.locks"),
        Cell(row.tracks, f"{place}.tracks"),
        Cell(row.sections, f"{place}.sections"),
        Cell(row.approach, f"{place}.approach"),
        Cell(f"{row.release_s}s" if row.release_s else "", f"{place}.release_s"),
        row.stick,
        row.restores,
    )
