"""Finds the route that ((X)) sets first, where X is a lever and a button with no row."""

from railbench.interlock.table.notation import Cell, Group, Node, leaves, parse
from railbench.interlock.table.rows import RouteRow


def through_names(node: Node, depth: int = 0) -> list[str]:
    """The names of this station that stand in double round brackets."""
    if not isinstance(node, Group):
        return [node.upper()] if isinstance(node, str) and depth == 2 else []
    if node.bracket == "[":
        return []
    depth += node.bracket == "("
    parts = [each for option in node.options for each in option]
    return [name for each in parts for name in through_names(each, depth)]


def first_routes(button: str, rows: list[RouteRow], followers: list[RouteRow]) -> list[RouteRow]:
    """The rows that fit best: they end where a follower begins, and are bound for its place."""

    def fit(row: RouteRow) -> tuple[bool, ...]:
        tracks = [*_last(row.sections), *_last(row.controls)]
        return (
            all(_points_agree(row.points, each.points) for each in followers),
            any(
                each.origin in (row.destination or None, *tracks)
                or any(track in tracks for track in _last(each.approach))
                for each in followers
            ),
            any(row.destination == each.destination != "" for each in followers),
            row.button.upper().endswith(button),
        )

    best = max(map(fit, rows))
    return [row for row in rows if fit(row) == best]


def _last(cell: Cell) -> list[str | int]:
    whole = parse(cell)
    return [leaf for leaf in leaves(whole) if str(leaf).upper() not in through_names(whole)][-1:]


def _points_agree(first: Cell, second: Cell) -> bool:
    def lie(cell: Cell) -> dict[str | int, bool]:
        nodes = [n for n in parse(cell).options[0] if not isinstance(n, Group) or n.bracket == "("]
        return {leaf: isinstance(node, Group) for node in nodes for leaf in leaves(node)}

    others = lie(second)
    return all(others.get(point, reverse) == reverse for point, reverse in lie(first).items())
