"""Finds which coils to evaluate again when a contact moves, so that idle ones are skipped."""

from collections.abc import Callable

from railbench.interlock.grouping import grouped
from railbench.interlock.sim.formulas import TRUE
from railbench.interlock.sim.network import Armature, Network

Readers = dict[int, list[tuple[int, int]]]
"""By variable: the index of each armature that reads it, and a term without which it does not."""


def find_readers(network: Network, is_open: Callable[[int], bool]) -> Readers:
    """Index the armatures by variable. `is_open` marks usually open contacts, only for speed."""
    return grouped(
        (variable, (index, condition))
        for index, armature in enumerate(network.armatures)
        for variable, condition in _conditions(network, armature, is_open).items()
    )


def _conditions(
    network: Network, armature: Armature, is_open: Callable[[int], bool]
) -> dict[int, int]:
    formulas, own = network.logic.formulas, armature.variable
    cone = dict(network.logic.cone(armature.target))
    read = {armature.target, *(term for each in cone.values() for term in each.operands)}
    conditions = dict.fromkeys((term & ~1 for term in read if term not in formulas), TRUE)
    top = cone.get(armature.target)
    in_series = top.operands if top and top.operator == "and" else ()
    if gate := next((term for term in in_series if term not in formulas and is_open(term)), None):
        # While one contact in series is open, no other matters.
        return dict.fromkeys(conditions, gate) | {gate & ~1: TRUE, own: TRUE}
    # While it is up, what its own contact bridges does not matter.
    unbridged = [armature.target]
    for term in unbridged:
        if term in cone and not (cone[term].operator == "or" and own in cone[term].operands):
            unbridged += set(cone[term].operands).difference(unbridged)
    always = {term & ~1 for term in unbridged if term not in formulas}
    return {each: TRUE if each in always else own ^ 1 for each in conditions} | {own: TRUE}
