"""The circuits and the trains as clauses: one state, and every step that can be taken from it.

A track is occupied or not. A train that has a signal's authority has a *head* at one place of that
route's way: place 0 is the berth, where it has seen the signal clear and may still run past it.
Any other train stands, and may leave any track that holds no head. So trains have any length.

Levers move at any time, and relays in any order and at any speed. The rest is assumed:

- A driver takes a signal for clear only once the relays have come to rest.
- A train is detected as it enters a track. One track at a time may read wrongly, for under 2 s.
  While an input terminal is lost, any number may read as occupied.
- A train that has not passed a signal has stopped `stopping_s` after it went back.
- Nobody throws a hand-worked point under a train, or while a train is on a route that needs it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact, up
from railbench.interlock.design import Design
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.proof.facts import AT_REST
from railbench.interlock.proof.frames import Frame, Sat, term_of

FLICKER_MS = 2000

AnyOf = tuple[int, ...]
"""Literals, of which any one will do."""


class Journey(NamedTuple):
    """A route's way, or a run of track on which trains come into the plan."""

    name: str
    tracks: list[str]
    heads: list[int]
    """By place, the literal for a train's head there. The last track has none: authority ends."""
    route: PlacedRoute | None = None

    @property
    def on_sight(self) -> bool:
        return self.route is None or self.route.on_sight

    def bound_for(self, track: str) -> AnyOf:
        return tuple(self.heads[: self.tracks.index(track) + 1])


class Step(NamedTuple):
    """A move of a relay or a train: while all of `guard` is true, `makes` may become true."""

    guard: list[int]
    makes: list[int]
    starts: Journey | None = None  # if the step gives a train its authority


class TrainModel:
    def __init__(
        self, sat: Sat, design: Design, routes: dict[str, PlacedRoute], entrances: list[list[str]]
    ) -> None:
        self.sat, self._network = sat, design.network
        self.frame = Frame(sat, design.network)
        self._at_rest = self.frame.literal(term_of(AT_REST, design.network))
        self._targets = {each.device: each.target for each in design.network.armatures}
        self.journeys = [
            Journey(name, route.tracks, [sat.new() for _ in route.tracks], route)
            for name, route in routes.items()
        ]
        self.journeys += [
            Journey(run[0], run, [-sat.true, *(sat.new() for _ in run[1:])]) for run in entrances
        ]
        assert design.table.plan
        tracks = dict.fromkeys((*design.table.plan.tracks, *design.table.tracks))
        self.occupied = {track: sat.new() for track in tracks}
        self.detected = set(design.table.tracks)
        self._held_down: dict[str, int] = {}
        """Slow relays that cannot pick while a literal is true, since it does not last so long."""
        self._heads_on: dict[str, list[int]] = {track: [] for track in tracks}
        """By track, the heads of trains that do not go on sight."""
        self._detect_trains()
        for journey in self.journeys:
            self._place_heads(journey)

    def closed(self, contact: Contact) -> int:
        return self.frame.literal(self._network.closed(contact))

    def away_from(self, device: str, position: str) -> AnyOf:
        stored = {at: self.frame.state[v] for at, v in self._network.variables[device].items()}
        return (-stored[position],) if position in stored else tuple(stored.values())

    def steps(self) -> Iterator[Step]:
        """Every step, except those that only take a train away and so can cause no hazard."""
        for armature in self._network.armatures:
            state, target = map(self.frame.literal, (armature.variable, armature.target))
            held = self._held_down.get(armature.device, -self.sat.true)
            yield Step([-state, target, -held], [state])
            yield Step([state, -target], [-state])
        for journey in self.journeys:
            yield self.start_of(journey)
            for place, head in enumerate(journey.heads):
                # Another train may be left behind on sight, and none can follow past a signal.
                left = [-head] * (place == 0 or not journey.on_sight)
                yield Step([head], [*self._arrival(journey, place + 1), *left])

    def start_of(self, journey: Journey) -> Step:
        if journey.route is None:
            return Step(self._free_to_enter(journey.tracks), self._arrival(journey, 1), journey)
        berth = journey.route.way.berth
        guard = [self._at_rest, self.closed(up(names.signal_relay(journey.name)))]
        # A train that is only passing has the authority of its own, longer route.
        guard += [self.occupied[berth], *(-head for head in self._heads_on[berth])]
        return Step(guard, journey.heads[:1], journey)

    def _arrival(self, journey: Journey, place: int) -> list[int]:
        return [self.occupied[journey.tracks[place - 1]], *journey.heads[place : place + 1]]

    def _free_to_enter(self, run: list[str]) -> list[int]:
        guard = [-self.occupied[track] for track in run]
        for route in (each.route.row for each in self.journeys if each.route):
            if route.way and not set(run).isdisjoint(route.way.tracks):
                locks = (names.lock_relay(route, n) for n in range(len(route.sections) + 1))
                guard += [self.closed(up(lock)) for lock in locks]
                guard.append(-self.closed(up(names.lever_relay(route.name))))
        return guard

    def _detect_trains(self) -> None:
        sat, reported = self.sat, self.closed(up(names.TRACKS_REPORTED))
        tracks = [track for track in self.occupied if track in self.detected]
        clear = {track: self.closed(up(names.track_relay(track))) for track in tracks}
        steady = [
            t for t in tracks if self._outlasts(names.track_repeater(t), FLICKER_MS, -clear[t])
        ]
        for track in steady:
            repeater = names.track_repeater(track)
            self._held_down[repeater] = self.occupied[track]
            if not self._network.devices[repeater].drop_ms:
                sat.add((-self.occupied[track], -clear[track], -self.closed(up(repeater))))
        one_before = -sat.true
        for track in tracks:
            flickers = sat.new()
            sat.add((-self.occupied[track], -clear[track], flickers))
            sat.add((self.occupied[track], clear[track], -reported, flickers))
            sat.add((-flickers, -one_before))
            one_before = sat.any([one_before, flickers])

    def _place_heads(self, journey: Journey) -> None:
        route = journey.route
        for place, head in enumerate(journey.heads):
            if place or route:
                track = route.places[place] if route else journey.tracks[place - 1]
                self.sat.add((-head, self.occupied[track]))
                self._heads_on[track] += [head] * (place > 0 and not journey.on_sight)
        if route and route.row.release_s:
            timer, signal = names.timer(route.row, 0), up(names.signal_relay(route.name))
            if self._outlasts(timer, 1000 * route.stopping_s, self.closed(signal)):
                self._held_down[timer] = journey.heads[0]

    def _outlasts(self, relay: str, time_ms: int, condition: int) -> bool:
        """Whether a relay picks no sooner than that, and has no feed while `condition` is true."""
        self._network.closed(up(relay))
        fed = self.frame.literal(self._targets[relay])
        is_slow = self._network.devices[relay].pick_ms >= time_ms
        return is_slow and self.sat.possible([fed, condition]) is False
