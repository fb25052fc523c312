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
    told: str = ""
    """What to call `new`, if not by its text."""
    either_way: bool = False
    """Whether it matters wherever the condition of `shown_by` is reached, true or false."""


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
    """A compound condition has each of its operands forced instead, which is harder to notice."""
    if not isinstance(test, ast.BoolOp | ast.Constant):
        yield _forced_to(False, test)
        if also_true:
            yield _forced_to(True, test)


def _forced_to(truth: bool, test: ast.expr) -> Change:
    """What it calls is still called, so that the decision is all that changes."""
    new: ast.expr = ast.Constant(truth)
    if any(isinstance(each, ast.Call) for each in ast.walk(test)):
        new = ast.BoolOp(ast.Or() if truth else ast.And(), [test, new])
    otherwise = Probe(Event.FALSE if truth else Event.TRUE, test)
    return Change("condition", test, new, otherwise, told=str(truth))


def _changes_to_expression(
    node: ast.expr, parent: ast.AST, statement: ast.stmt
) -> Iterator[Change]:
    match node:
        case ast.IfExp(test):
            yield from _forced(test)
        case ast.BoolOp(op, operands):
            yield Change("negation", node, _with(node, op=_OPPOSITES[type(op)]()))
            *deciding, last = (_forced_to(isinstance(op, ast.And), each) for each in operands)
            yield from deciding
            # In `key or b""` the last is a value, and matters even if its truth never changes.
            if _gives_a_value(node, parent):
                yield last._replace(shown_by=None)
            else:
                # So it may in `a or (b and c)`, whose value is passed on.
                yield last._replace(either_way=isinstance(parent, ast.BoolOp))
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


def _gives_a_value(node: ast.BoolOp, parent: ast.AST) -> bool:
    tested = getattr(parent, "test", None) is node or isinstance(parent, ast.BoolOp | ast.UnaryOp)
    return not tested and not isinstance(node.values[-1], ast.Compare | ast.UnaryOp | ast.BoolOp)


def _is_quantity(node: ast.expr, parent: ast.AST, statement: ast.stmt) -> bool:
    """Whether a number is compared with, added to, or assigned as it is to a name with a unit."""
    names: list[ast.expr] = []
    if isinstance(parent, ast.keyword):
        names = [ast.Name(parent.arg or "")]
    elif isinstance(parent, ast.Compare):
        names = [parent.left, *parent.comparators]
    elif isinstance(parent, ast.BinOp) and isinstance(parent.op, ast.Add | ast.Sub):
        names = [each for each in (parent.left, parent.right) if isinstance(each, ast.Name)]
    elif isinstance(statement, ast.Assign) and node in _plain_values(statement.value):
        names = [each for each in statement.targets if not isinstance(each, ast.Tuple)]
    return any(_HAS_UNIT.search(ast.unparse(name)) for name in names)


def _plain_values(value: ast.expr) -> list[ast.expr]:
    match value:
        case ast.Call(ast.Name("const"), [inner]) | ast.UnaryOp(ast.USub(), inner):
            return _plain_values(inner)
        case ast.IfExp(_, first, second):
            return _plain_values(first) + _plain_values(second)
        case ast.Tuple(values):
            return [plain for each in values for plain in _plain_values(each)]
    return [value]


def _with(node: NodeT, **fields: object) -> NodeT:
    changed = copy(node)
    vars(changed).update(fields)
    return changed
