"""The search for continuity to the supplies, done once for every state of the contacts.

Nodes are taken out one by one, the least connected first, and each pair of a node's neighbours is
joined by the way through it. That is exact for any mesh, sneak paths included.
"""

import heapq
from itertools import combinations

from railbench.interlock.circuits.netlist import NEGATIVE, POSITIVE, SUPPLIES
from railbench.interlock.sim.formulas import FALSE, TRUE, Formulas

Edge = tuple[str, str, int]
"""Two nodes, and the term under which the contacts between them conduct."""


def reach_supplies(edges: list[Edge], logic: Formulas) -> tuple[dict[str, dict[str, int]], int]:
    """The terms for each node's continuity to each supply, and the term for a short circuit."""
    ways: dict[str, dict[str, int]] = {supply: {} for supply in SUPPLIES}

    def join(first: str, second: str, term: int) -> None:
        here, there = ways.setdefault(first, {}), ways.setdefault(second, {})
        if first != second:
            here[second] = there[first] = logic.any((here.get(second, FALSE), term))

    for edge in edges:
        join(*edge)
    queue = [(len(near), node) for node, near in ways.items() if node not in SUPPLIES]
    heapq.heapify(queue)
    removed = []
    while queue:
        degree, node = heapq.heappop(queue)
        if node not in ways or degree != len(ways[node]):
            continue
        near = ways.pop(node)
        removed.append((node, near))
        for other in near:
            del ways[other][node]
        for first, second in combinations(near, 2):
            join(first, second, logic.all((near[first], near[second])))
        for other in near.keys() - SUPPLIES:
            heapq.heappush(queue, (len(ways[other]), other))
    reach = {
        supply: {each: TRUE if each == supply else FALSE for each in SUPPLIES}
        for supply in SUPPLIES
    }
    for node, near in reversed(removed):
        for fed in reach.values():
            fed[node] = logic.any([logic.all((way, fed[other])) for other, way in near.items()])
    return reach, ways[POSITIVE].get(NEGATIVE, FALSE)
