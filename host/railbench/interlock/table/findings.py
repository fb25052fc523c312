"""The checks of a table by itself, without its track plan (I2)."""

from collections.abc import Iterator
from itertools import combinations, islice

from railbench.interlock.table.model import Finding
from railbench.interlock.table.omissions import Omissions
from railbench.interlock.table.rules import Rules
from railbench.interlock.table.spelling import misspelt_tracks
from railbench.languages import phrase

ERROR_KINDS = (
    *("undefined", "layout", "unprotected", "point", "detector", "no-detector-track"),
    *("signal-control", "unproved-track", "route-locking", "approach", "flank", "overlap"),
)
"""The kinds of finding that fail a table."""


def table_findings(rules: Rules) -> list[Finding]:
    checks = (_unprotected, _contradictions, _one_sided, _unproved_tracks)
    found = [*rules.table.remarks, *(finding for check in checks for finding in check(rules))]
    if rules.table.plan is None:
        found += [*Omissions(rules).findings(), *misspelt_tracks(rules.table)]
    return found


def _unprotected(rules: Rules) -> Iterator[Finding]:
    for first, second in rules.pairs():
        if rules.share_track(first, second) and not rules.apart(first, second):
            shared = sorted(rules.shared(first, second), key=first.path.index)
            text = phrase(
                "{place}: {first} and {second} both run over {shared}, and no lock, point or "
                "lever keeps them apart. Lock each in the other's row.",
                first.place,
                first.name,
                second.name,
                " ".join(shared),
            )
            yield Finding("unprotected", (first.name, second.name), text)


def _contradictions(rules: Rules) -> Iterator[Finding]:
    for name, group in rules.always_set.items():
        for first, second in islice((p for p in combinations(group, 2) if rules.apart(*p)), 1):
            text = phrase(
                "setting {name} takes both {first} and {second}, which a lock, a point or a "
                "lever keeps apart. Correct its through control or its locks.",
                name,
                first.name,
                second.name,
            )
            routes = tuple(dict.fromkeys((name, first.name, second.name)))
            yield Finding("contradiction", routes, text)


def _one_sided(rules: Rules) -> Iterator[Finding]:
    routes = rules.table.routes
    named = {
        name: {*route.locks, *(term.name for clause in route.needs for term in clause.terms)}
        for name, route in routes.items()
    }
    for name, route in routes.items():
        for other in route.locks:
            anyway = rules.opposed(route, routes[other])
            if (
                name not in named[other]
                and other in rules.locked[name]
                and route.request.lever != routes[other].request.lever
                # Naming a whole lever takes in routes that the points exclude anyway.
                and not (other in route.by_lever and anyway)
            ):
                text = phrase(
                    "{name} locks {other}, but {other} does not lock {name}. The circuits lock "
                    "both ways.",
                    name,
                    other,
                )
                if anyway:
                    text = phrase(
                        "{text} Point {point} keeps them apart in any case.", text, anyway[0]
                    )
                yield Finding("one-sided", (name, other), text)


def _unproved_tracks(rules: Rules) -> Iterator[Finding]:
    for name, route in rules.table.routes.items():
        for track in rules.unproved_tracks(route):
            text = phrase(
                "{place}: {name} locks {track}, but its signal can clear while {track} is "
                "occupied. Add it to its signal control.",
                route.place,
                name,
                track,
            )
            yield Finding("unproved-track", (name,), text)
