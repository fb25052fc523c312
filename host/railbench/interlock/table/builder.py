"""Builds a table from rows whose cells are still text."""

from collections.abc import Iterable
from dataclasses import replace

from railbench.interlock.grouping import grouped
from railbench.interlock.table.combinations import first_routes, through_names
from railbench.interlock.table.model import (
    DEFAULT_RELEASE_S,
    MAX_ROUTES,
    Clause,
    Finding,
    Mode,
    Point,
    Request,
    Route,
    Table,
    Term,
    Through,
    always,
    plain_names,
)
from railbench.interlock.table.notation import Cell, leaves, parse, time_of
from railbench.interlock.table.route_groups import apply_through_control
from railbench.interlock.table.rows import ModeRow, PointRow, RouteRow, request_of
from railbench.interlock.table.vocabulary import Listing, Vocabulary
from railbench.languages import Phrase, phrase


class TableBuilder:
    """Builds a `Table`: it first learns the names that the rows define, then reads their cells."""

    def __init__(
        self,
        routes: list[RouteRow],
        points: list[PointRow],
        modes: list[ModeRow],
        tracks: Iterable[str] = (),
    ) -> None:
        if len(routes) > MAX_ROUTES:
            raise routes[MAX_ROUTES].name.error(f"there are over {MAX_ROUTES} routes. Split it.")
        self._routes, self._points = routes, points
        self._modes = grouped((row.name.text, row) for row in modes)
        self._levers = grouped((row.lever.upper(), row) for row in routes)
        self._combinations: dict[str, tuple[Request, str]] = {}
        self.words = Vocabulary()
        self.words.tracks = {track.upper(): track for track in tracks}
        _check_unique(row.name for row in routes)
        _check_unique(row.name for row in points)
        self.words.points = {row.name.text.upper(): row.name.text for row in points}
        self._learn_routes()
        self._learn_combinations()
        self._learn_positions()

    def table(self, name: str) -> Table:
        words = self.words
        points = {row.name.text: self._point(row) for row in self._points}
        routes = apply_through_control({row.name.text: self._route(row) for row in self._routes})
        modes = {name: self._mode(name, rows, routes) for name, rows in self._modes.items()}
        for word, place in words.undefined:
            users = [
                row.name.text
                for row in self._routes
                if any(isinstance(c, Cell) and c.place == place for c in vars(row).values())
            ]
            text = phrase(
                "{place}: {word} is not defined. Correct the name, or give it a row.", place, word
            )
            words.remarks.append(Finding("undefined", tuple(users), text))
        return Table(name, routes, points, modes, self._combinations, remarks=tuple(words.remarks))

    def _learn_routes(self) -> None:
        levers = self.words.levers
        for row in self._routes:
            levers.setdefault(row.lever.upper(), []).append(row.name.text)
            for lever in {row.lever, request_of(row.lever, "").lever}:
                self.words.at_normal.setdefault(f"{lever.upper()}N", []).append(row.name.text)
        for row in self._routes:
            levers.setdefault(row.name.text.upper(), [row.name.text])
        for row in self._routes:
            levers.setdefault((row.lever + row.button).upper(), [row.name.text])
            if row.lever.endswith("Z"):  # a calling-on route is also written with its Z last
                levers.setdefault(f"{row.lever[:-1]}{row.button}Z".upper(), [row.name.text])
            for track in leaves(parse(row.sections)):
                if isinstance(track, str):
                    self.words.track(track)

    def _learn_combinations(self) -> None:
        named = ((name, row) for row in self._routes for name in through_names(parse(row.controls)))
        for name, rows in grouped(named).items():
            lever = max(filter(name.startswith, self._levers), key=len, default="")
            if lever and name not in self.words.levers:
                button = name.removeprefix(lever)
                first, *others = first_routes(button, self._levers[lever], rows)
                if others:
                    fitting = tuple(row.name.text for row in (first, *others))
                    text = phrase(
                        "{place}: (({name})) could set any of {fitting} first, and the circuits "
                        "set {first}. Give the right one this route's start as its "
                        "destination, or name it here.",
                        rows[0].controls.place,
                        name,
                        ", ".join(fitting),
                        fitting[0],
                    )
                    self.words.remarks.append(Finding("ambiguous", fitting, text))
                self._combinations[name] = request_of(first.lever, button), first.name.text
                self.words.combinations[name] = [row.name.text for row in (first, *rows)]

    def _learn_positions(self) -> None:
        route_levers = {request_of(lever, "").lever for lever in self._levers}
        for name, rows in self._modes.items():
            if name.upper() in route_levers:
                raise rows[0].name.error(f"lever {name} also works routes. Renumber one of them.")
            terms = [Term("mode", name, position) for position in _positions(rows)]
            self.words.positions[name.upper()] = terms[0], terms[1]
            if rows[0].is_direction:
                self.words.directions.add(name)
            for term, other in zip(terms, reversed(terms), strict=True):
                bare = other if rows[0].is_direction else term
                self.words.positions[name.upper() + term.state] = bare, term

    def _needs(
        self, cells: Iterable[Cell], listing: Listing = "locks"
    ) -> list[tuple[Clause, bool]]:
        found = []
        for cell in cells:
            found += self.words.clauses(cell, listing)
            if any(term.kind == "through" for clause, _ in found for term in clause.terms):
                raise cell.error("(( )) has no meaning here. Put it with the signal's tracks.")
        return found

    def _holding(self, cell: Cell) -> tuple[Clause, ...]:
        """Read a cell of approach or detector tracks. With 又は, a train on either counts."""
        return tuple(c for c, _ in self._needs([cell], "holding"))

    def _controls(self, cell: Cell) -> tuple[list[Clause], list[tuple[Term, tuple[Term, ...]]]]:
        """The cell's conditions; and each thing in (( )), with what must hold for it to count."""
        conditions, calls = [], []
        for clause, _ in self.words.clauses(cell, "controls"):
            if not any(term.kind == "through" for term in clause.terms):
                conditions.append(clause)
                continue
            for option, when in ((o, w) for o in clause.options for w in clause.when or ((),)):
                rest = tuple(term for term in option + when if term.kind != "through")
                callers = [term.name for term in option if term.kind == "through"]
                if not callers or any(term.kind == "through" for term in when):
                    raise cell.error("(( )) is mixed with other terms. Give it { } of its own.")
                calls += [(term, rest) for name in callers for term in self._callers(name, cell)]
        return conditions, calls

    def _callers(self, name: str, cell: Cell) -> list[Term]:
        key = name.upper()
        if key in self.words.levers:
            return [Term("route", route, "R") for route in self.words.levers[key]]
        if key in self._combinations:
            return [Term("through", key, "R")]
        if key in self.words.positions:
            return [self.words.positions[key][1]]
        if not key.startswith("["):
            self.words.undefined[name, cell.place] = None
            key = f"?{key}"
        return [Term("input", key, "R")]

    def _route(self, row: RouteRow) -> Route:
        name, points, locks, needs = row.name.text, dict[str, str](), [], []
        for clause, one_sided in self._needs([row.points, row.locks]):
            term = clause.plain
            if term and term.kind == "point":
                if points.setdefault(term.name, term.state) != term.state:
                    raise row.points.error(f"{term.name} is both normal and reverse. Remove one.")
            elif term and (term.kind, term.state) == ("route", "N") and not one_sided:
                locks += [term.name] * (term.name != name)
            elif term != Term("route", name):
                needs.append(clause)
        controls, calls = self._controls(row.controls)
        through = []
        for caller, when in calls:
            if caller.kind == "through":
                through.append(Through(self._combinations[caller.name][1], caller.name, when))
            elif caller.kind != "route":
                through.append(Through("", "", (caller, *when)))
            elif caller.name != name:
                through.append(Through(caller.name, "", when))
        sections = self.words.sections(row.sections, name)
        # A track that the route runs over must stay clear, and not only be clear when it is set.
        ahead = [always(Term("track", track)) for each in sections for track in each.tracks]
        controls += [clause for clause in ahead if clause in needs and clause not in controls]
        siblings = self._levers[row.lever.upper()]
        combined = any(first == name for _, first in self._combinations.values())
        alone = row.button_is_optional and len(siblings) == 1 and not combined
        approach, release_s = self._approach(row)
        return Route(
            name,
            row.kind,
            siblings[0].lever,
            request_of(siblings[0].lever, "" if alone else row.button),
            row.origin,
            row.destination,
            points,
            tuple(dict.fromkeys(locks)),
            tuple(needs),
            tuple(controls),
            sections,
            approach,
            release_s,
            tuple(through),
            frozenset(locks).difference(leaves(parse(row.points)), leaves(parse(row.locks))),
            stick=row.stick,
            restores=row.restores,
            place=_row_of(row.name),
        )

    def _approach(self, row: RouteRow) -> tuple[tuple[Clause, ...], int]:
        written = parse(row.release)
        times = [each for each in leaves(written) if isinstance(each, int)]
        if len(times) < len(leaves(written)):
            raise row.release.error(f"{row.release.text!r} is not a time. Write ((60秒)).")
        if times and (written.guard or time_of(written.options) is None):
            text = phrase(
                "{place}: the circuits wait {seconds} s whatever the condition.",
                row.release.place,
                max(times),
            )
            self.words.remarks.append(Finding("stricter", (row.name.text,), text))
        approach = self._holding(row.approach)
        if approach and not times:
            text = phrase(
                "{place}: no release time, so {seconds} s is used.",
                row.release.place,
                DEFAULT_RELEASE_S,
            )
            self.words.remarks.append(Finding("no-release-time", (row.name.text,), text))
            return approach, DEFAULT_RELEASE_S
        return approach, max(times, default=0)

    def _point(self, row: PointRow) -> Point:
        for track in leaves(parse(row.tracks)):
            if isinstance(track, str) and track.upper() not in self.words.points:
                self.words.track(track)
        found = [*self._holding(row.tracks), *(clause for clause, _ in self._needs(row.locks))]
        tracks = plain_names(found, "track")
        rest = tuple(clause for clause in found if not plain_names([clause], "track"))
        detectors, place = tuple(dict.fromkeys(tracks)), _row_of(row.name)
        return Point(row.name.text, detectors, row.machines, row.by_hand, rest, place)

    def _mode(self, name: str, rows: list[ModeRow], routes: dict[str, Route]) -> Mode:
        positions = _positions(rows)
        mode = Mode(
            name, rows[0].is_direction, dict.fromkeys(positions, ()), dict.fromkeys(positions, ())
        )
        for row in rows:
            position = row.position.text
            locks = self._needs(row.locks, "locks" if row.is_direction else "levers")
            controls, calls = self._controls(row.controls)
            mode.needs[position] = tuple(dict.fromkeys([clause for clause, _ in locks] + controls))
            mode.calls[position] = tuple((caller, *when) for caller, when in calls)
            # A lock works both ways: a lever that must be normal cannot be worked afterwards.
            for locked in plain_names((c for c, one_sided in locks if not one_sided), "route"):
                if name not in (route := routes[locked]).modes:
                    need = always(Term("mode", name, mode.other(position)))
                    routes[locked] = replace(route, needs=(*route.needs, need))
        return mode


def _row_of(name: Cell) -> str:
    """The place of a cell's row, for messages: in a CSV file, without the column."""
    return name.place.values[0] if isinstance(name.place, Phrase) else name.place


def _positions(rows: list[ModeRow]) -> list[str]:
    _check_unique(row.position for row in rows)
    for count, row in enumerate(rows):
        if row.position.text not in ("L", "N", "R") or count > 1:
            raise row.position.error("this lever has two positions. Use L and R, or N and R.")
    first = rows[0].position.text
    if len(rows) == 2:
        return sorted((row.position.text for row in rows), key="NLR".index)
    if rows[0].is_direction:
        return ["L", "R"] if first != "N" else ["N", "R"]
    return ["N", "R" if first == "N" else first]


def _check_unique(names: Iterable[Cell]) -> None:
    seen = set()
    for name in names:
        if name.text.upper() in seen:
            raise name.error(f"{name.text} has a row already. Remove or rename one.")
        seen.add(name.text.upper())
