"""The topics `plan` and `panel`: what an interlocking's panel has, and what it shows now."""

from typing import Any

from railbench.interlock import names
from railbench.interlock.circuits.netlist import up
from railbench.interlock.design import Design
from railbench.interlock.drawing.grid import way_of
from railbench.interlock.field import FieldLink, Terminals, signals_of
from railbench.interlock.panel import Panel
from railbench.station import Station
from railbench.station.terminals import SAFE
from railbench.userfiles import fold
from railbench.web.equipment import FRESH_S
from railbench.web.equipment.diagram import draw_diagram
from railbench.web.hub import Hub

# A stall of the host counts for no more, as nothing was watched during it.
_MAX_CYCLE_MS = 200


class PanelWatch:
    """With a `field`, the circuits are its logic unit. Without, they are only simulated."""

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
        hub.publish("plan", self._plan() | {"trains_by_hand": trains_by_hand or not field})

    def obey(self, line: str) -> None:
        self._panel.obey(line)
        self.cycle(0)

    def cycle(self, elapsed_ms: int) -> None:
        (self._link.cycle if self._link else self._simulator.elapse)(min(elapsed_ms, _MAX_CYCLE_MS))
        state = self._panel.as_json()
        is_set = [name for name in self._table.routes if self._is_up(names.lever_relay(name))]
        shown = {
            "tracks": state["tracks"],
            "points": state["points"],
            "signals": {name: self._shows(name, state["signals"]) for name in self._signals},
            "set": is_set,
            "locked": self.locked(),
            "levers": {name: self._simulator.position(name) for name in self._levers},
            "trouble": state["trouble"],
        }
        self._hub.publish("panel", shown, FRESH_S)

    def _is_up(self, relay: str) -> bool:
        return bool(self._simulator.closed(up(relay)))

    def _shows(self, signal: str, relays: dict[str, str]) -> str:
        """What its lamps are found to show, where it has any: not what is asked of them."""
        if self._terminals is None:
            clear = any(relays[route.name] == "clear" for route in self._signals[signal])
            return "clear" if clear else "stop"
        aspect = self._terminals.view(signal).aspect
        return {None: "unknown", self._stops[fold(signal)]: "stop"}.get(aspect, "clear")

    def locked(self) -> dict[str, list[str]]:
        """The routes that hold any lock, each with the tracks that it still holds."""
        locked = {}
        for name, route in self._table.routes.items():
            stages = [route.path, *(section.tracks for section in route.sections)]
            held = [
                tracks
                for stage, tracks in enumerate(stages)
                if not self._is_up(names.lock_relay(route, stage))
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
        of_points = {
            (names.point_machine if point.by_hand else names.point_lever)(name): name
            for name, point in table.points.items()
        }
        return {
            "name": table.name,
            "routes": [
                route | {"lever": request.lever, "side": request.side}
                for route, request in zip(routes, requests.values(), strict=True)
            ],
            "levers": [
                {"name": name, "point": of_points.get(name), "positions": positions}
                for name, positions in self._levers.items()
                if name not in of_routes
            ],
            "diagram": draw_diagram(table),
        }
