"""Collects the findings of a table against its track plan."""

from collections.abc import Iterator

from railbench.interlock.layout.edges import entrances
from railbench.interlock.layout.overruns import overrun_of
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.layout.rivals import RivalCheck
from railbench.interlock.layout.rows import RowCheck
from railbench.interlock.table.model import Finding
from railbench.interlock.table.plan import ON_SIGHT, Plan
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase


def placed_routes(rules: Rules, plan: Plan) -> dict[str, PlacedRoute]:
    """Every route that has a signal and a way in the plan, by name."""
    routes = rules.table.routes.values()
    return {route.name: PlacedRoute(rules, plan, route, route.way) for route in routes if route.way}


def layout_findings(rules: Rules, plan: Plan) -> Iterator[Finding]:
    yield from _names(rules, plan)
    yield from _detectors(rules, plan)
    routes, runs = placed_routes(rules, plan), entrances(plan)
    overruns = {name: overrun_of(route) for name, route in routes.items()}
    rivals = RivalCheck(routes, overruns)
    for name, route in routes.items():
        yield from RowCheck(route, overruns[name], runs).findings(rivals.has_any(name))
        yield from rivals.findings(route)


def _names(rules: Rules, plan: Plan) -> Iterator[Finding]:
    table, signals = rules.table, {signal.name.upper() for signal in plan.signals.values()}
    rows = [(route.place, route.path, [name]) for name, route in table.routes.items()]
    rows += [(point.place, [*point.tracks], []) for point in table.points.values()]
    for place, tracks, routes in rows:
        for track in tracks:
            if track not in plan.tracks and not track.startswith("["):
                text = phrase(
                    "{place}: track {track} is not in the layout. Correct the name, or add its "
                    "links.",
                    place,
                    track,
                )
                yield Finding("undefined", tuple(routes), text)
    for name, route in table.routes.items():
        if route.way is None and route.kind != "overrun":
            text = phrase(
                "{place}: the layout has no way for {name} from its signal to the next, or to the "
                "edge. Correct its start, or give the plan its signal.",
                route.place,
                name,
            )
            yield Finding("layout", (name,), text)
        elif route.post and route.kind in ON_SIGHT and not route.on_sight:
            text = phrase(
                "{place}: {name} goes on sight, but in the plan {post} is a main signal. Correct "
                "the kind of one of them.",
                route.place,
                name,
                route.post.name,
            )
            yield Finding("signal-control", (name,), text)
        elif route.post and route.signal.upper() not in signals:
            text = phrase(
                "{place}: the plan has no signal {signal}, so it is taken to be {post}.",
                route.place,
                route.signal,
                route.post.name,
            )
            yield Finding("no-signal", (name,), text)


def _detectors(rules: Rules, plan: Plan) -> Iterator[Finding]:
    for name, site in plan.sites.items():
        if (point := rules.table.points.get(name)) is None:
            text = phrase(
                "{table}: point {name} is in the plan, and has no row. Give it one.",
                rules.table.name,
                name,
            )
            yield Finding("undefined", (), text)
        elif point.by_hand != (name in plan.by_hand):
            text = phrase(
                "{place}: only one of the table and the plan has point {name} worked by hand. "
                "Correct the other.",
                point.place,
                name,
            )
            yield Finding("detector", (), text)
        elif point.by_hand:
            continue
        elif not site:
            text = phrase(
                "{place}: no track that point {name} joins locks it, so it can move under a "
                "train. Give it the track in which it lies.",
                point.place,
                name,
            )
            yield Finding("detector", (), text)
        else:
            for track in dict.fromkeys(site + plan.detectors.get(name, ())):
                if track not in point.tracks:
                    text = phrase(
                        "{place}: point {name} can move under a train on {track}. Add {track} to "
                        "its detector tracks.",
                        point.place,
                        name,
                        track,
                    )
                    yield Finding("detector", (), text)
