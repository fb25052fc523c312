"""The kinds of mistake that a mutant makes. docs/mutation.md tabulates them."""

import ast
import re
from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple, TypeVar

from railbench_hil.mutation.probes import Event, Probe
from railbench_hil.mutation.source import Node, Statement

NodeT = TypeVar("NodeT", bound=ast.AST)


def _both_ways(*pairs: tuple[Any, Any]) -> dict[Any, Any]:
    return dict(pairs) | {second: first for first, second in pairs}


_BOUNDARIES = _both_ways((ast.Lt, ast.LtE), (ast.Gt, ast.GtE))
_OPPOSITES = _both_ways(
    *((ast.Eq, ast.NotEq), (ast.Lt, ast.GtE), (ast.Gt, ast.LtE)),
    *((ast.Is, ast.IsNot), (ast.In, ast.NotIn), (ast.And, ast.Or)),
)
_ARITHMETIC = _both_ways(
    *((ast.Add, ast.Sub), (ast.Mult, ast.FloorDiv)),
    *((ast.LShift, ast.RShift), (ast.BitAnd, ast.BitOr)),
) | {ast.BitXor: ast.BitOr, ast.Mod: ast.FloorDiv}
_EXTREMES = _both_ways(("min", "max"))
_HAS_UNIT = re.compile(r"_(ms|us|s|mv|m_h|kmh|bytes|passes)$", re.IGNORECASE)


class Change(NamedTuple):
    operator: str
    old: Node
    new: Node
    shown_by: Probe | None = None
    """What a test must hit for the change to matter, if more than its statement."""


def changes_to(statement: Statement, rebinds: bool) -> Iterator[Change]:
    """`rebinds` is whether all that the statement assigns to has a value already."""
    node = statement.node
    yield from _deletions(node, rebinds)
    if isinstance(node, ast.If | ast.While):
        yield from _forced(node.test, also_true=isinstance(node, ast.If))
    if isinstance(node, ast.AugAssign) and type(node.op) in _ARITHMETIC:
        yield Change("arithmetic", node, _with(node, op=_ARITHMETIC[type(node.op)]()))
    for expression, parent in statement.expressions():
        yield from _changes_to_expression(expression, parent, node)


def _deletions(node: ast.stmt, rebinds: bool) -> Iterator[Change]:
    match node:
        case ast.Assign([ast.Attribute()]) if rebinds:
            yield Change("deletion", node, ast.Pass(), Probe(Event.CHANGED, node))
        case ast.Assign() if rebinds:
            yield Change("deletion", node, ast.Pass())
        case ast.Expr() | ast.AugAssign() | ast.Delete() | ast.Raise() | ast.Return(None):
            yield Change("deletion", node, ast.Pass())
        case ast.Break() | ast.Continue():
            yield Change("deletion", node, ast.Pass())


def _forced(test: ast.expr, also_true: bool = True) -> Iterator[Change]:
    """A compound condition loses each of its operands instead, which is harder to notice."""
    if not isinstance(test, ast.BoolOp | ast.Constant):
        yield Change("condition", test, ast.Constant(False), Probe(Event.TRUE, test))
        if also_true:
            yield Change("condition", test, ast.Constant(True), Probe(Event.FALSE, test))


def _changes_to_expression(
    node: ast.expr, parent: ast.AST, statement: ast.stmt
) -> Iterator[Change]:
    match node:
        case ast.IfExp(test):
            yield from _forced(test)
        case ast.BoolOp(op, operands):
            yield Change("negation", node, _with(node, op=_OPPOSITES[type(op)]()))
            yield from _operands_dropped(node, operands)
        case ast.Compare(_, ops):
            for link, relation in enumerate(ops):
                for operator, swaps in (("negation", _OPPOSITES), ("boundary", _BOUNDARIES)):
                    if swapped := swaps.get(type(relation)):
                        new = _with(node, ops=[*ops[:link], swapped(), *ops[link + 1 :]])
                        tie = Probe(Event.TIED, node, link) if operator == "boundary" else None
                        yield Change(operator, node, new, tie)
        case ast.UnaryOp(ast.Not(), operand):
            yield Change("negation", node, operand)
        case ast.UnaryOp(ast.Invert() | ast.USub(), operand):
            yield Change("arithmetic", node, operand)
        case ast.BinOp(_, op) if type(op) in _ARITHMETIC:
            yield Change("arithmetic", node, _with(node, op=_ARITHMETIC[type(op)]()))
        case ast.Call(ast.Name(name)) if name in _EXTREMES:
            yield Change("arithmetic", node, _with(node, func=ast.Name(_EXTREMES[name])))
        case ast.Constant(bool(value)):
            yield Change("constant", node, ast.Constant(not value))
        case ast.Constant(int(value)) if _is_quantity(node, parent, statement):
            # A millisecond more in 500 is no mistake. Twice as many, or half, is one.
            for other in sorted({2 * value, value // 2} - {value}):
                yield Change("constant", node, ast.Constant(other))
        case ast.Constant(int(value)):
            yield Change("constant", node, ast.Constant(0 if value == 1 else value + 1))


def _operands_dropped(node: ast.BoolOp, operands: list[ast.expr]) -> Iterator[Change]:
    deciding = Event.FALSE if isinstance(node.op, ast.And) else Event.TRUE
    for dropped in operands:
        rest = [each for each in operands if each is not dropped]
        new = _with(node, values=rest) if rest[1:] else rest[0]
        # The last operand also gives the value, whether or not it decides.
        gives_value = dropped is operands[-1] and not _is_boolean(dropped)
        yield Change("condition", node, new, None if gives_value else Probe(deciding, dropped))


def _is_boolean(node: ast.expr) -> bool:
    return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Not)


def _is_quantity(node: ast.expr, parent: ast.AST, statement: ast.stmt) -> bool:
    """Whether a number is compared with, or assigned as it stands to, a name with a unit."""
    names: list[ast.expr] = []
    if isinstance(parent, ast.keyword):
        names = [ast.Name(parent.arg or "")]
    elif isinstance(parent, ast.Compare):
        names = [parent.left, *parent.comparators]
    elif isinstance(statement, ast.Assign) and node in _plain_values(statement.value):
        names = statement.targets
    return any(_HAS_UNIT.search(ast.unparse(name)) for name in names)


def _plain_values(value: ast.expr) -> list[ast.expr]:
    match value:
        case ast.Call(ast.Name("const"), [inner]) | ast.UnaryOp(ast.USub(), inner):
            return _plain_values(inner)
        case ast.IfExp(_, first, second):
            return _plain_values(first) + _plain_values(second)
    return [value]


def _with(node: NodeT, **fields: object) -> NodeT:
    changed = copy(node)
    vars(changed).update(fields)
    return changed
