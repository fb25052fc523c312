"""The states that must never be reached with trains, and others whose absence helps to show it."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import up
from railbench.interlock.grouping import grouped
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.trains.model import AnyOf, Journey, TrainModel

MEET = "No two trains meet, but on sight"
UNDER = "No point moves under or just ahead of a train"
AGAINST = "No train comes to a point that lies against it"
CLAIMS = (MEET, UNDER, AGAINST)


class Danger(NamedTuple):
    """A way for trains to come to harm. A train of `route` is bound for the track or point `at`."""

    kind: Literal["standing", "rival", "entering", "thrown", "against", "under"]
    route: str
    at: str
    other: str = ""  # the rival route; the track of entry; or the track under which `at` moves

    @property
    def claim(self) -> str:
        return {"thrown": UNDER, "under": UNDER, "against": AGAINST}.get(self.kind, MEET)

    def __str__(self) -> str:
        return {
            "standing": "a train of {1} runs into one that stands on {2}",
            "rival": "trains of {1} and {3} meet on {2}",
            "entering": "a train of {1} meets one that has come in on {3}",
            "thrown": "point {2} moves just ahead of a train of {1}",
            "against": "a train of {1} comes to point {2}, which lies against it",
            "under": "point {2} moves under a train on {3}",
        }[self.kind].format(*self)


class Excluded(NamedTuple):
    """A state to prove unreachable: all of `parts` hold. With no danger, it is only a lemma."""

    parts: tuple[AnyOf, ...]
    danger: Danger | None = None


def excluded_states(model: TrainModel) -> Iterator[Excluded]:
    users = grouped((track, journey) for journey in model.journeys for track in journey.tracks)
    for journey in model.journeys:
        if journey.route:
            yield from _meetings(model, journey, journey.route, users)
            yield from _points(model, journey, journey.route)
            yield from _locks(model, journey, journey.route)


def _meetings(
    model: TrainModel, journey: Journey, route: PlacedRoute, users: dict[str, list[Journey]]
) -> Iterator[Excluded]:
    for track in (each for each in journey.tracks if each in route.relied_on):
        # On sight it matters only that no other train is taken for this one, entering.
        bound = tuple(journey.heads[:1]) if route.on_sight else journey.bound_for(track)
        standing = Danger("standing", route.name, track)
        found: dict[Danger, AnyOf] = {standing: (model.occupied[track],)}
        for other in users[track]:
            if other.route is None:
                found[Danger("entering", route.name, track, other.name)] = other.bound_for(track)
            elif other is not journey and (
                other.on_sight or route.on_sight or other.name < route.name
            ):
                found[Danger("rival", route.name, track, other.name)] = other.bound_for(track)
        for danger, part in found.items():
            yield Excluded((bound, part), None if route.on_sight else danger)


def _moved(model: TrainModel, route: PlacedRoute, point: str, lie: str) -> Iterator[AnyOf]:
    yield model.away_from(names.point_machine(point), lie)
    if not route.rules.table.points[point].by_hand:
        yield model.away_from(names.point_control(point), lie)


def _points(model: TrainModel, journey: Journey, route: PlacedRoute) -> Iterator[Excluded]:
    for point, lie in route.way.lies.items():
        before = tuple(journey.heads[: route.last_place_before(point) + 1])
        for away in _moved(model, route, point, lie):
            yield Excluded((before, away), Danger("thrown", route.name, point))


def _locks(model: TrainModel, journey: Journey, route: PlacedRoute) -> Iterator[Excluded]:
    """Lemmas that the route holds its locks ahead of its train. Each is proved, or else dropped."""
    row = route.row
    waiting = [names.timer(row, 0)] * bool(row.release_s)
    waiting += [names.track_repeater(row.berth)] * (row.berth in model.detected)
    for relay in waiting:
        yield Excluded((tuple(journey.heads[:1]), (model.closed(up(relay)),)))
    for place, head in enumerate(journey.heads):
        stages = [n for n in range(len(row.sections) + 1) if route.holds_stage(place, n)]
        lost: list[AnyOf] = [(model.closed(up(names.lock_relay(row, n))),) for n in stages]
        for name, position in row.modes.items() if stages else ():
            lost.append(model.away_from(names.mode_relay(name), position))
        for point, lie in route.lies.items():
            lost += _moved(model, route, point, lie) if route.holds_point(place, point) else ()
        yield from (Excluded(((head,), each)) for each in lost)
