"""Gives a table the track plan of another file, whose names may differ in letter case."""

from dataclasses import replace
from pathlib import Path

from railbench.errors import InputError
from railbench.interlock.table.model import Table
from railbench.interlock.table.plan import Lie, Link, Plan


def with_layout(table: Table, source: Table, path: Path) -> Table:
    assert source.plan
    plan, tracks = source.plan, {name.upper(): name for name in table.tracks}
    points = {name.upper(): name for name in table.points}

    def track(name: str) -> str:
        return tracks.get(name.upper(), name)

    def point(name: str) -> str:
        return points.get(name.upper(), name)

    def link(old: Link) -> Link:
        lies = tuple(Lie(point(name), lie) for name, lie in old.points)
        return Link(track(old.left), track(old.right), lies)

    if table.points and not any(name.upper() in points for name in source.points):
        raise InputError(f"{path}: has none of the points of {table.name}. Name its own plan.")
    sites = {point(name): tuple(map(track, site)) for name, site in plan.sites.items()}
    detectors = {point(n): tuple(map(track, each.tracks)) for n, each in source.points.items()}
    respelt = Plan(
        tuple(map(link, plan.links)),
        sites,
        {
            name: signal._replace(berth=track(signal.berth), ahead=track(signal.ahead))
            for name, signal in plan.signals.items()
        },
        {track(name): length_m for name, length_m in plan.lengths_m.items()},
        frozenset(map(track, plan.traps)),
        detectors,
        frozenset(map(point, plan.by_hand)),
        frozenset(map(track, plan.exits)),
    )
    return replace(table, plan=respelt)
