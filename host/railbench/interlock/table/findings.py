"""The checks of the table itself (I2)."""

from collections.abc import Iterator
from itertools import combinations, islice

from railbench.interlock.table.model import Finding
from railbench.interlock.table.rules import Rules

GRAVE = ("unprotected", "undefined")


def table_findings(rules: Rules) -> list[Finding]:
    checks = (_unprotected, _contradictions, _one_sided, _loose_ends)
    found = [*rules.table.remarks, *(finding for check in checks for finding in check(rules))]
    return sorted(found, key=lambda finding: finding.kind not in GRAVE)


def _unprotected(rules: Rules) -> Iterator[Finding]:
    for first, second in rules.pairs():
        if rules.overlap(first, second) and not rules.apart(first, second):
            shared = dict.fromkeys(t for t in first.path if t in rules.tracks[second.name])
            yield Finding(
                "unprotected",
                (first.name, second.name),
                f"{first.name} and {second.name} both run over {' '.join(shared)}, and no lock, "
                "point or lever keeps them apart. Lock each in the other's row.",
            )


def _contradictions(rules: Rules) -> Iterator[Finding]:
    for name, going in rules.company.items():
        for first, second in islice((p for p in combinations(going, 2) if rules.apart(*p)), 1):
            yield Finding(
                "contradiction",
                tuple(dict.fromkeys((name, first.name, second.name))),
                f"setting {name} takes both {first.name} and {second.name}, which a lock, a point "
                "or a lever keeps apart. Correct its through control or its locks.",
            )


def _one_sided(rules: Rules) -> Iterator[Finding]:
    routes = rules.table.routes
    named = {
        name: {*route.locks, *(term.name for clause in route.needs for term in clause.terms)}
        for name, route in routes.items()
    }
    for name, route in routes.items():
        for other in route.locks:
            if (
                name not in named[other]
                and other in rules.locked[name]
                and route.request.lever != routes[other].request.lever
                # Naming a whole lever takes in routes that the points exclude anyway.
                and not (other in route.by_lever and rules.opposed(route, routes[other]))
            ):
                anyway = rules.opposed(route, routes[other])
                yield Finding(
                    "one-sided",
                    (name, other),
                    f"{name} locks {other}, but {other} does not lock {name}. "
                    "The circuits lock both ways."
                    + (f" Point {anyway[0]} keeps them apart in any case." if anyway else ""),
                )


def _loose_ends(rules: Rules) -> Iterator[Finding]:
    for name, route in rules.table.routes.items():
        for track in rules.unproved_tracks(route):
            text = f"{name} locks {track}, but its signal can clear while {track} is occupied."
            yield Finding("unproved-track", (name,), text)
    for point in rules.table.points.values():
        if not (point.tracks or point.needs or point.by_hand):
            text = f"no track locks point {point.name}, so it can move under a train."
            yield Finding("no-detector-track", (), text)
