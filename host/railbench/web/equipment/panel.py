"""The topics `plan` and `panel`: what an interlocking's panel has, and what it shows now."""

from collections.abc import Iterator
from typing import Any

from railbench.files.reading import fold
from railbench.interlock import names
from railbench.interlock.design import Design
from railbench.interlock.drawing.grid import way_of
from railbench.interlock.field import FieldLink, Terminals, signals_of
from railbench.interlock.panel import POINT_LAMPS, Panel
from railbench.interlock.sim.paths import open_contacts
from railbench.interlock.table.model import Route
from railbench.languages import in_each_language
from railbench.station import Station
from railbench.station.terminals import SAFE
from railbench.web.equipment import FRESH_S
from railbench.web.equipment.diagram import draw_diagram
from railbench.web.equipment.holds import Hold, Holds
from railbench.web.hub import Hub

# A stall of the host counts for no more, as nothing was watched during it.
_MAX_CYCLE_MS = 200
# From an order to a signal, until both of its sides have reported the new aspect.
_CHANGE_MS = 1000


class PanelWatch:
    """Runs an interlocking's panel: as the logic unit of a `field`, or else simulated."""

    def __init__(
        self,
        hub: Hub,
        design: Design,
        field: tuple[Station, Terminals] | None = None,
        *,
        trains_by_hand: bool = False,
    ) -> None:
        self._hub, self._table = hub, design.table
        self._terminals = field[1] if field else None
        self._link = FieldLink(design, *field) if field else None
        self._simulator = self._link.simulator if self._link else design.at_rest.fork()
        from_field = self._link.devices if self._link else set()
        self._panel = Panel(design, self._simulator, from_field)
        self._signals = signals_of(self._table)
        specs = field[0].terminals.values() if field else ()
        self._stops = {fold(spec.name): spec.command_of(SAFE) for spec in specs}
        self._levers = {
            name: device.positions
            for name, device in self._simulator.network.devices.items()
            if device.kind == "lever" and name not in from_field
        }
        self._point_of = {names.lever_of(point): name for name, point in self._table.points.items()}
        self._now_ms = 0
        self._ordered: dict[str, tuple[bool, int]] = {}  # whether to clear, and since when
        self._shown: dict[str, str] = {}
        self._asked: dict[str, Route] = {}  # by lever
        self._refused: dict[str, list[Hold]] = {}  # by route
        hub.publish("plan", self._plan() | {"trains_by_hand": trains_by_hand or not field})

    def obey(self, line: str) -> None:
        self._panel.obey(line)
        verb, name, *_ = line.split()
        if verb == "set":
            self._note_request(self._panel.route_named(name))
        self.cycle(0)

    def cycle(self, elapsed_ms: int) -> None:
        elapsed_ms = min(elapsed_ms, _MAX_CYCLE_MS)
        self._now_ms += elapsed_ms
        (self._link.cycle if self._link else self._simulator.elapse)(elapsed_ms)
        state = self._panel.as_json()
        self._shown = {name: self._shows(name, state["signals"]) for name in self._signals}
        holds = self._holds(state)
        shown = {
            "tracks": state["tracks"],
            "points": state["points"],
            "signals": self._shown,
            "set": holds.is_set,
            "locked": holds.locked,
            "held": [*self._held_routes(holds), *self._held_points(holds)],
            "levers": {name: self._simulator.position(name) for name in self._levers},
            "trouble": state["trouble"],
            "trouble_in": state["trouble"] and in_each_language(state["trouble"]),
        }
        self._hub.publish("panel", shown, FRESH_S)

    def _holds(self, state: dict[str, Any]) -> Holds:
        is_set = [name for name in self._table.routes if self._panel.is_up(names.lever_relay(name))]
        return Holds(self._table, is_set, self.locked(), state["tracks"], state["points"])

    def _note_request(self, route: Route) -> None:
        """Remember a request, and why it was refused: a button is let go, so never sets later."""
        self._asked[route.request.lever] = route
        self._refused.pop(route.name, None)
        relay = names.lever_relay(route.name)
        if route.request.button and not self._panel.is_up(relay):
            holds = self._holds(self._panel.as_json())
            self._refused[route.name] = holds.of_route(route) or self._gaps(relay)

    def _held_routes(self, holds: Holds) -> Iterator[dict[str, Any]]:
        for lever, route in list(self._asked.items()):
            is_set = route.name in holds.is_set
            is_clear = self._panel.is_up(names.signal_relay(route.name))
            # Once these have cleared, they wait for nothing: they have to be asked for again.
            spent = is_clear and (route.stick or route.restores)
            if spent or self._simulator.position(lever) != route.request.side:
                del self._asked[lever]
            elif route.name in self._refused and not is_set:
                yield _held(lever, route.name, "refused", self._refused[route.name])
            elif not is_clear:
                relay = (names.signal_relay if is_set else names.lever_relay)(route.name)
                by = holds.of_route(route) or self._gaps(relay)
                yield _held(lever, route.name, "waiting", by)

    def _held_points(self, holds: Holds) -> Iterator[dict[str, Any]]:
        for lever, point in self._point_of.items():
            position = self._simulator.position(lever) if lever in self._levers else "C"
            astray = position in ("N", "R") and holds.points[point] != POINT_LAMPS[position]
            if astray and (by := holds.of_point(point, position)):
                yield _held(lever, point, "waiting", by)

    def _gaps(self, relay: str) -> list[Hold]:
        """The relay's open contacts, for what only circuits can name, as a direction lever."""
        gaps = open_contacts(self._simulator.network.netlist, relay, self._simulator.closed)
        return [Hold("contacts", " ".join(map(str, gaps)))] if gaps else []

    def _shows(self, signal: str, relays: dict[str, str]) -> str:
        """What its lamps are found to show, where it has any: not what is asked of them.

        Its sides report a change at different moments. So just after an order, and only then,
        doubt leaves the aspect that was last found.
        """
        clear = any(relays[route.name] == "clear" for route in self._signals[signal])
        if self._terminals is None:
            return "clear" if clear else "stop"
        if signal not in self._ordered or self._ordered[signal][0] != clear:
            self._ordered[signal] = clear, self._now_ms
        view = self._terminals.view(signal)
        if view.aspect:
            return "stop" if view.aspect == self._stops[fold(signal)] else "clear"
        changing = not view.failed and self._now_ms - self._ordered[signal][1] < _CHANGE_MS
        return self._shown.get(signal, "unknown") if changing else "unknown"

    def locked(self) -> dict[str, list[str]]:
        """The routes that hold any lock, each with the tracks that it still holds."""
        locked = {}
        for name, route in self._table.routes.items():
            stages = [route.path, *(section.tracks for section in route.sections)]
            held = [
                tracks
                for stage, tracks in enumerate(stages)
                if not self._panel.is_up(names.lock_relay(route, stage))
            ]
            if held:
                locked[name] = list(dict.fromkeys(track for tracks in held for track in tracks))
        return locked

    def _plan(self) -> dict[str, Any]:
        table = self._table
        requests = {name: route.request for name, route in table.routes.items()}
        routes = [
            {"name": name, "signal": route.signal, "to": "".join(way_of(route, table)[-1:])}
            for name, route in table.routes.items()
        ]
        for name, (request, first) in table.combinations.items():
            requests[name] = request
            routes.append({"name": name, "signal": table.routes[first].signal, "to": ""})
        of_routes = {request.lever for request in requests.values()}
        return {
            "name": table.name,
            "routes": [
                route | {"lever": request.lever, "side": request.side}
                for route, request in zip(routes, requests.values(), strict=True)
            ],
            "levers": [
                {"name": name, "point": self._point_of.get(name), "positions": positions}
                for name, positions in self._levers.items()
                if name not in of_routes
            ],
            "diagram": draw_diagram(table),
        }


def _held(lever: str, name: str, state: str, by: list[Hold]) -> dict[str, Any]:
    return {"lever": lever, "name": name, "state": state, "by": [hold._asdict() for hold in by]}
