"""The circuits of tracks, points and mode levers, which both kinds of interlocking have."""

from collections.abc import Callable

from railbench.interlock import names
from railbench.interlock.circuits.draft import DraftNetlist
from railbench.interlock.circuits.netlist import Coil, Contact, Gate, either, up
from railbench.interlock.table.model import Point, Term

TRACK_RECOVERY_MS = 2000  # ten cycles: a shunt that is lost for less frees nothing (I14)
THROW_MS = 3000

PointCalls = Callable[[str, str], list[list[Gate]]]
"""The branches that call a point to a position."""


def draw_panel(draft: DraftNetlist) -> None:
    """Declare the levers, buttons and track relays: all that is worked from outside."""
    table = draft.table
    requests = [route.request for route in table.routes.values()]
    requests += [request for request, _ in table.combinations.values()]
    sides: dict[str, set[str]] = {}
    for request in requests:
        sides.setdefault(request.lever, set()).add(request.side)
    for lever, used in sides.items():
        draft.declare("lever", lever, ("N", *sorted(used)))
    for button in dict.fromkeys(request.button for request in requests if request.button):
        draft.declare("button", names.button(button))
    for name, mode in table.modes.items():
        draft.declare("lever", name, ("C", *mode.needs) if mode.is_direction else mode.needs)
    for name, point in table.points.items():
        if not point.by_hand:
            draft.declare("lever", names.point_lever(name), "CNR")
    for name in table.inputs:
        draft.declare("lever", name, "NRC")
    for track in table.tracks:
        draft.declare("track", names.track_relay(track))
    draft.declare("track", names.TRACKS_REPORTED)


def draw_tracks(draft: DraftNetlist) -> None:
    draft.sheet = "Track repeaters"
    for track in draft.table.tracks:
        feed = [up(names.track_relay(track))]
        draft.relay(names.track_repeater(track), feed, ms=TRACK_RECOVERY_MS)


def proved_clear(tracks: tuple[str, ...]) -> list[Gate]:
    """Contacts that prove tracks clear: the relay opens at once, its repeater over a flicker."""
    return [up(name(t)) for t in tracks for name in (names.track_relay, names.track_repeater)]


def draw_modes(draft: DraftNetlist) -> None:
    draft.sheet = "Direction and mode relays"
    routes = draft.table.routes

    def calling(term: Term) -> list[Gate]:
        # A route's lever calls for the direction: its relay cannot pick until that is given.
        if term.kind == "through":
            return draft.lever(draft.table.combinations[term.name][0])
        if term.kind != "route":
            return [draft.contact_for(term)]
        led = [[up(names.through_relay(term.name))]] if routes[term.name].through else []
        return either(draft.lever(routes[term.name].request), *led)

    for name, mode in draft.table.modes.items():
        relay = draft.declare("latch", names.mode_relay(name), mode.needs)
        for position, needs in mode.needs.items():
            holders = [r for r in routes.values() if r.modes.get(name, position) != position]
            calls = either(
                *([*calling(o[0]), *map(draft.contact_for, o[1:])] for o in mode.calls[position])
            )
            centre = [Contact(name, "C")] if mode.is_direction else []
            feed = [up(names.lock_relay(route)) for route in holders] + draft.satisfied(needs)
            feed += either([Contact(name, position)], [*centre, *calls])
            draft.wire(*dict.fromkeys(feed), Coil(relay, position))


def draw_points(draft: DraftNetlist, calls: PointCalls) -> None:
    locks: dict[str, list[Gate]] = {name: [] for name in draft.table.points}
    conditional: dict[Term, list[list[Gate]]] = {}
    for route in draft.table.routes.values():
        for name, stage in draft.rules.held_points(route).items():
            locks[name].append(up(names.lock_relay(route, stage)))
        for clause in route.needs:
            for term in clause.options[0] if len(clause.options) == 1 else ():
                conditional.setdefault(term, []).extend(
                    [up(names.lever_relay(route.name)), *map(draft.contact_for, when)]
                    for when in clause.when
                )
    for name, point in draft.table.points.items():
        if point.by_hand:
            draft.declare("lever", names.point_machine(name), "NRC")
        else:
            draft.sheet = "Point control"
            control = draft.declare("latch", names.point_control(name), "NR")
            free = proved_clear(point.tracks) + draft.satisfied(point.needs) + locks[name]
            for lie in "NR":
                lever = names.point_lever(name)
                called = either(*calls(name, lie), *conditional.get(Term("point", name, lie), ()))
                asked = either([Contact(lever, lie)], [Contact(lever, "C" + lie), *called])
                draft.wire(*dict.fromkeys(free), *asked, Coil(control, lie))
            draft.sheet = "Point machines"
            machine = draft.declare("machine", names.point_machine(name), pick_ms=THROW_MS)
            _change_poles(draft, control, machine)
        _draw_indication(draft, point)


def _draw_indication(draft: DraftNetlist, point: Point) -> None:
    draft.sheet = "Point indication"
    polar = draft.declare("polar", names.point_indication(point.name))
    _change_poles(draft, names.point_machine(point.name), polar)
    for lie in "NR":
        agrees = [] if point.by_hand else [Contact(names.point_control(point.name), lie)]
        feed = [Contact(polar, lie), *agrees]
        draft.relay(names.point_indication(point.name, lie), feed)


def _change_poles(draft: DraftNetlist, switch: str, load: str) -> None:
    """Feeds the load one way with the switch at N, and the other way at R."""
    first, second = f"@{load}.a", f"@{load}.b"
    draft.wire(Contact(switch, "N"), end=first)
    draft.wire(Contact(switch, "R"), end=second)
    draft.wire(Coil(load), start=first, end=second)
    draft.wire(Contact(switch, "R"), start=first)
    draft.wire(Contact(switch, "N"), start=second)
