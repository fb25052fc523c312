"""Finds the tracks of a row that lie beyond its last signal, where a train may overrun."""

from dataclasses import replace

from railbench.interlock.grouping import grouped
from railbench.interlock.table.model import Route, Table, plain_names
from railbench.interlock.table.plan import Plan, Way


def with_overlaps(table: Table) -> Table:
    starts = grouped((route.berth, route) for route in table.routes.values())
    routes = dict(table.routes)
    for name, route in table.routes.items():
        if table.plan and route.way:
            berth, overlap = route.way.tracks[-1], _in_the_plan(route, route.way, table.plan)
        else:
            berth, overlap = _in_the_table(route, starts)
        if overlap:
            routes[name] = _held_under_a_train(replace(route, overlap=(berth, *overlap)))
    return replace(table, routes=routes)


def _in_the_plan(route: Route, way: Way, plan: Plan) -> list[str]:
    unused, found = set(route.path).difference(way.tracks), way.tracks[-1:]
    for track in found:
        ahead = (link.towards(way.side) for link in plan.links_at(track, way.side))
        found += [each for each in ahead if each in unused and each not in found][:1]
    return found[1:]


def _in_the_table(route: Route, starts: dict[str, list[Route]]) -> tuple[str, list[str]]:
    """The last track and the overlap, with no plan: tracks that another signal there leads onto."""
    needed = plain_names(route.needs, "track")
    proved = [track for track in route.signal_tracks if track not in needed]
    unproved = [track for track in route.path if track not in route.signal_tracks + needed]
    if route.destination in proved[:-1]:
        return route.destination, proved[proved.index(route.destination) + 1 :]
    if route.kind not in ("home", "starter") or route.passes:
        return "", []
    for place, berth in enumerate(proved):
        onward = [each for each in starts.get(berth, ()) if _leads_on(route, each)]
        ahead = {track for each in onward for track in each.path}
        overlap = proved[place + 1 :] + [track for track in unproved if track in ahead]
        runs_past = route.destination in overlap
        if not runs_past and any(each.path[:1] == overlap[:1] != [] for each in onward):
            return berth, overlap
    return "", []


def _leads_on(route: Route, other: Route) -> bool:
    """Whether the other could take its train on, and is not set by it or kept apart from it."""
    return (
        other.request.side == route.request.side
        and other.name not in route.locks
        and route.name not in (*other.locks, *(way.leader for way in other.through))
    )


def _held_under_a_train(route: Route) -> Route:
    """Add the berth to a timed overlap section, as its own tracks stay clear and would free it."""
    berth, *tracks = route.overlap
    sections = list(route.sections)
    if not any(berth in section.tracks for section in sections):
        for place, section in enumerate(sections):
            if section.seconds and set(section.tracks) <= set(tracks):
                sections[place] = section._replace(tracks=(berth, *section.tracks))
                break
    return replace(route, sections=tuple(sections))
