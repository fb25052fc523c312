"""Reads SWTbahn YAML, which lists each route's path, points and conflicts. The rest is derived."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from railbench.errors import InputError
from railbench.files.reading import fold, read_text
from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import (
    DEFAULT_RELEASE_S,
    MAX_ROUTES,
    MAX_TABLE_BYTES,
    Finding,
    Point,
    Request,
    Route,
    Section,
    Table,
    Term,
    always,
)
from railbench.interlock.table.notation import Cell, name_in
from railbench.languages import phrase

_REQUIRED = ("id", "source", "destination", "path", "points", "conflicts")
_OPTIONAL = ("signals", "sections", "orientation", "length")
_POSITIONS = {"normal": "N", "reverse": "R"}
_MAX_DEPTH = 8
_MAX_VALUES = 4_000_000


@dataclass(slots=True)
class _Node:
    """A YAML value and its place. A scalar has text, and a list or a mapping has parts."""

    path: Path
    mark: tuple[int, int]
    text: str = ""
    parts: list["_Node"] = field(default_factory=list)
    is_mapping: bool = False

    @property
    def cell(self) -> Cell:
        line, column = (each + 1 for each in self.mark)
        place = phrase("{path}: line {line}, column {column}", self.path, line, column)
        return Cell(self.text, place)

    def fields(
        self, required: tuple[str, ...], optional: tuple[str, ...] = ()
    ) -> dict[str, "_Node"]:
        found = {}
        for key, value in zip(self.parts[::2], self.parts[1::2], strict=False):
            name = fold(key.text)
            if self.is_mapping and (name not in required + optional or name in found):
                raise key.cell.error(f"{key.text[:40]!r} is unknown here, or repeated. Remove it.")
            found[name] = value
        for name in required:
            if name not in found or not self.is_mapping:
                raise self.cell.error(f"'{name}:' is missing. Add it.")
        return found

    def entries(self) -> list["_Node"]:
        if self.is_mapping or self.text not in ("", "~", "null"):
            raise self.cell.error("this should be a list. Start each entry with '- '.")
        return self.parts

    def ids(self) -> list[Cell]:
        nodes = [each if each.text else each.fields(("id",))["id"] for each in self.entries()]
        return [Cell(name_in(cell := node.cell), cell.place) for node in nodes]


def read_swtbahn(path: Path) -> Table:
    listed = _load(path).fields(("interlocking-table",))["interlocking-table"]
    if not 0 < len(listed.entries()) <= MAX_ROUTES:
        raise listed.cell.error(f"list from 1 to {MAX_ROUTES} routes.")
    rows = {}
    for entry in listed.entries():
        row = entry.fields(_REQUIRED, _OPTIONAL)
        if (name := name_in(row["id"].cell)) in rows:
            raise row["id"].cell.error(f"route {name} is given twice. Renumber one.")
        rows[name] = row
    remarks: list[Finding] = []
    routes = [_route(name, row, rows.keys() - {name}, remarks) for name, row in rows.items()]
    ways = Counter((route.origin, route.destination) for route in routes)
    berths = grouped(dict.fromkeys((route.destination, route.path[-1]) for route in routes))
    finished = {}
    for route in routes:
        only = ways[route.origin, route.destination] == 1
        button = route.destination if only else f"{route.destination}-{route.name}"
        finished[route.name] = replace(
            route,
            request=Request(route.origin, "R", button),
            approach=tuple(always(Term("track", each)) for each in berths.get(route.origin, ())),
        )
    names = sorted({name for route in routes for name in route.points}, key=lambda n: (len(n), n))
    points = {name: _point(name, routes) for name in names}
    return Table(path.stem, finished, points, remarks=tuple(remarks))


def _route(name: str, row: dict[str, _Node], others: set[str], remarks: list[Finding]) -> Route:
    source, destination = name_in(row["source"].cell), name_in(row["destination"].cell)
    signals = {cell.text for cell in row["signals"].ids()} if "signals" in row else set()
    path = [cell.text for cell in row["path"].ids()]
    signals |= {each for each in path if each.startswith("signal")}
    tracks = [each for each in path if each not in signals]
    if not tracks:
        raise row["path"].cell.error("the path has no segment. Add its segments.")
    points: dict[str, str] = {}
    for entry in row["points"].entries():
        fields = entry.fields(("id", "position"))
        point, position = name_in(fields["id"].cell), _POSITIONS.get(fold(fields["position"].text))
        if position is None:
            raise fields["position"].cell.error("this is no position. Write normal or reverse.")
        if points.setdefault(point, position) != position:
            text = phrase(
                "{place}: route {name} needs {point} both normal and reverse. Locked points "
                "cannot move, so the circuits hold the first position. Split the route.",
                entry.cell.place,
                name,
                point,
            )
            remarks.append(Finding("both-positions", (name,), text))
    conflicts = row["conflicts"].ids()
    for cell in conflicts:
        if cell.text not in others and cell.text != name:
            text = phrase(
                "{place}: route {name} is not defined. Correct the number.", cell.place, cell.text
            )
            remarks.append(Finding("undefined", (name,), text))
    return Route(
        name,
        "home",
        source,
        Request(source, "R"),
        source,
        destination,
        points,
        locks=tuple(dict.fromkeys(cell.text for cell in conflicts if cell.text in others)),
        controls=tuple(always(Term("track", track)) for track in dict.fromkeys(tracks)),
        sections=tuple(Section((track,)) for track in tracks),
        release_s=DEFAULT_RELEASE_S,
        passes=tuple(each for each in path if each in signals and each != destination),
        place=row["id"].cell.place,
    )


def _point(name: str, routes: list[Route]) -> Point:
    """A point, placed in the segments that all routes over it take, and if possible no others."""
    users = [set(route.path) for route in routes if name in route.points]
    common = set.intersection(*users) or set.union(*users)
    own = common.difference(*(route.path for route in routes if name not in route.points))
    return Point(name, tuple(sorted(own or common)))


def _load(path: Path) -> _Node:
    """Parse the file event by event, to keep every place and to refuse aliases and deep nesting."""
    stack = [_Node(path, (0, 0))]
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    text = read_text(path, MAX_TABLE_BYTES)
    if sum(map(text.count, ",:-?")) > _MAX_VALUES:
        raise InputError(f"{path}: has over the limit of {_MAX_VALUES:,} values. Split it.")
    try:
        for event in yaml.parse(text, loader):
            assert event.start_mark
            node = _Node(path, (event.start_mark.line, event.start_mark.column))
            if isinstance(event, yaml.ScalarEvent):
                node.text = event.value
                stack[-1].parts.append(node)
            elif isinstance(event, yaml.CollectionEndEvent):
                stack.pop()
            elif isinstance(event, yaml.AliasEvent) or len(stack) > _MAX_DEPTH:
                raise node.cell.error("aliases and deep nesting are not read. Write it out.")
            elif isinstance(event, yaml.CollectionStartEvent):
                node.is_mapping = isinstance(event, yaml.MappingStartEvent)
                stack[-1].parts.append(node)
                stack.append(node)
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"{path}: not valid YAML: {cause}. Correct it there.") from None
    if len(stack[0].parts) != 1:
        raise InputError(f"{path}: should hold one document, 'interlocking-table:'. Correct it.")
    return stack[0].parts[0]
