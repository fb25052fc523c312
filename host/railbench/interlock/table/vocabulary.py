"""Turns a parsed cell into clauses and sections, using the names that the table defines."""

from collections.abc import Iterable
from itertools import product
from math import prod
from typing import Literal, NamedTuple

from railbench.interlock.table.model import Clause, Finding, Options, Section, Term, always
from railbench.interlock.table.notation import TRACK, Cell, Group, Node, parse, time_of
from railbench.languages import phrase

_MAX_OPTIONS = 256

Listing = Literal["locks", "controls", "holding", "levers"]
"""What a cell lists. `controls` and `holding` are mostly tracks, and those of `holding` count all
alike, even with 又は between them. Among `levers`, a direction lever is itself, not its relay."""


class _Context(NamedTuple):
    """Where a name stands: in which cell, and inside which brackets."""

    cell: Cell
    listing: Listing
    round: int = 0
    square: int = 0
    one_sided: bool = False

    def inside(self, group: Group) -> "_Context":
        return self._replace(
            round=self.round + (group.bracket == "("),
            square=self.square + (group.bracket == "["),
            one_sided=self.one_sided or group.bracket in ("「", "<"),
        )

    def in_guard(self) -> "_Context":
        return self._replace(round=0, listing="locks")


class Vocabulary:
    """Reads cells, given the names that the table defines. Its keys are in upper case."""

    def __init__(self) -> None:
        self.points: dict[str, str] = {}
        self.tracks: dict[str, str] = {}
        self.levers: dict[str, list[str]] = {}  # a route, or a lever: any of its routes
        self.combinations: dict[str, list[str]] = {}  # all of these routes
        self.positions: dict[str, tuple[Term, Term]] = {}  # as written bare, and in brackets
        self.directions: set[str] = set()
        self.at_normal: dict[str, list[str]] = {}  # as `1N`: none of that lever's routes
        self.undefined: dict[tuple[str, str], None] = {}
        self.remarks: list[Finding] = []

    def track(self, name: str) -> str:
        return self.tracks.setdefault(name.upper(), name)

    def clauses(self, cell: Cell, listing: Listing = "locks") -> list[tuple[Clause, bool]]:
        """Each clause of the cell, and whether it is marked as one-sided."""
        return self._clauses(parse(cell), _Context(cell, listing))

    def sections(self, cell: Cell, route: str) -> tuple[Section, ...]:
        whole = parse(cell)
        nodes = whole.options[0] if len(whole.options) == 1 and not whole.guard else [whole]
        where = _Context(cell, "controls")
        return tuple(each for node in nodes for each in self._sections(node, where, route))

    def _sections(self, node: Node, where: _Context, route: str) -> list[Section]:
        if isinstance(node, int):
            raise where.cell.error("a time stands by itself. Write {TRACK 但 30秒}.")
        if isinstance(node, str):
            if node.upper() in self.points and not where.square:
                raise where.cell.error(f"{node} is a point. List tracks here.")
            return [Section((self.track(_at_neighbour(node, where.square)),))]
        where, parts = where.inside(node), list[Section]()
        for each in (each for option in node.options for each in option):
            found = self._sections(each, where, route)
            is_group = isinstance(each, Group) and each.bracket == "("
            if parts and not is_group and parts[-1].seconds == found[0].seconds:
                found[0] = found[0]._replace(tracks=parts.pop().tracks + found[0].tracks)
            parts += found
        if (seconds := time_of(node.guard)) is not None:
            return [part._replace(seconds=seconds) for part in parts]
        if node.guard or len(node.options) > 1:
            text = phrase(
                "{place}: the circuits lock these tracks whatever the condition.", where.cell.place
            )
            self.remarks.append(Finding("stricter", (route,), text))
        return parts

    def _clauses(self, node: Node, where: _Context) -> list[tuple[Clause, bool]]:
        if isinstance(node, Group):
            where = where.inside(node)
            parts = [part for option in node.options for part in option]
            found = [each for part in parts for each in self._clauses(part, where)]
            all_tracks = all(clause.mentions("track") for clause, _ in found)
            if len(node.options) > 1 and not (all_tracks and where.listing == "holding"):
                options = self._any(node.options, where)
                _check_count(prod(map(len, options)), where)  # the ways in which it can fail
                found = [(Clause(options), where.one_sided)]
            if not node.guard:
                return found
            if time_of(node.guard) is not None and not any(c.mentions("through") for c, _ in found):
                text = phrase(
                    "{place}: the circuits require this whatever the time.", where.cell.place
                )
                self.remarks.append(Finding("stricter", (), text))
                return found
            when = self._any(node.guard, where.in_guard())
            return [
                (Clause(clause.options, _all([when, clause.when or ((),)], where)), one_sided)
                for clause, one_sided in found
            ]
        options = self._options(node, where)
        clauses = map(always, options[0]) if len(options) == 1 else [Clause(options)]
        return [(clause, where.one_sided) for clause in clauses]

    def _any(self, options: list[list[Node]], where: _Context) -> Options:
        each = [_all((self._options(node, where) for node in nodes), where) for nodes in options]
        return tuple(option for some in each for option in some)

    def _options(self, node: Node, where: _Context) -> Options:
        if isinstance(node, int):
            raise where.cell.error(f"a time ({node} s) has no meaning here. Remove it.")
        if isinstance(node, str):
            return self._name(node, where)
        where = where.inside(node)
        guard = self._any(node.guard, where.in_guard()) if node.guard else ((),)
        return _all([self._any(node.options, where), guard], where)

    def _name(self, name: str, where: _Context) -> Options:
        key, state = name.upper(), "R" if where.round else "N"
        if where.round > 2:
            raise where.cell.error(f"{name} is in {where.round} round brackets. Use one or two.")
        if where.round == 2:
            return ((Term("through", _at_neighbour(name, where.square), "R"),),)
        is_track = key in self.tracks or bool(TRACK.fullmatch(name))
        if where.square:
            name = _at_neighbour(name, where.square)
            if is_track and not where.round:
                return ((Term("track", self.track(name)),),)
            return ((Term("input", name.upper(), state),),)
        if key in self.levers and not (is_track and where.listing in ("controls", "holding")):
            terms = tuple(Term("route", route, state) for route in self.levers[key])
            return tuple((term,) for term in terms) if where.round else (terms,)
        if key in self.combinations:
            return (tuple(Term("route", route, state) for route in self.combinations[key]),)
        if key in self.points:
            return ((Term("point", self.points[key], state),),)
        if key[:-1] in self.points and key[-1] in "NR":
            return ((Term("point", self.points[key[:-1]], key[-1]),),)
        if key in self.positions:
            term = self.positions[key][where.round]
            if where.listing == "levers" and term.name in self.directions and not where.round:
                term = Term("lever", term.name, "C")
            return ((term,),)
        if key in self.at_normal:
            return (tuple(Term("route", route) for route in self.at_normal[key]),)
        if is_track:
            return ((Term("track", self.track(name), state),),)
        self.undefined[name, where.cell.place] = None
        return ((Term("input", f"?{key}", state),),)


def _at_neighbour(name: str, distance: int) -> str:
    return "[" * distance + name + "]" * distance


def _all(parts: Iterable[Options], where: _Context) -> Options:
    result: Options = ((),)
    for part in parts:
        result = tuple(first + second for first, second in product(result, part))
        _check_count(len(result), where)
    return result


def _check_count(alternatives: int, where: _Context) -> None:
    if alternatives > _MAX_OPTIONS:
        raise where.cell.error(f"this has over {_MAX_OPTIONS} alternatives. Simplify it.")
