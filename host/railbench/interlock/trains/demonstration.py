"""Shows a danger on the panel, step by step, with trains that do only what the proof allows."""

from collections.abc import Iterator
from itertools import pairwise, product

from railbench.interlock import names
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import SETTLE_S
from railbench.interlock.circuits.netlist import up
from railbench.interlock.design import Design
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.panel import Panel
from railbench.interlock.proof.search import PanelLine
from railbench.interlock.table.model import OTHER
from railbench.interlock.trains.dangers import Danger

_FLICKER_S = 1.9


class _RefusedError(Exception):
    """The circuits, or the rules for trains, do not let this attempt go on."""


def demonstrate(
    design: Design, routes: dict[str, PlacedRoute], entrances: list[list[str]], danger: Danger
) -> list[PanelLine] | None:
    """The panel lines that lead to the danger, or None if no usual way to it works."""
    for attempt in _attempts(routes, danger):
        shown = _Demonstration(design, routes, entrances)
        try:
            getattr(shown, f"show_{danger.kind}")(danger, *attempt)
        except _RefusedError:
            continue
        return shown.lines
    return None


def _attempts(routes: dict[str, PlacedRoute], danger: Danger) -> Iterator[tuple[object, ...]]:
    """The variants to try: which route's train goes first, how far, and which track flickers."""
    if danger.kind in ("under", "against", "standing"):
        yield ()
        return
    firsts = [danger.route, *[danger.other] * (danger.kind == "rival")]
    for flickers, route in product((False, True), (routes[name] for name in firsts)):
        for place in range(len(route.tracks)):
            for track in route.places[place : place + 3] if flickers else ("",):
                yield route, place, track
    if danger.kind == "entering":
        yield routes[danger.route], None, ""


class _Demonstration:
    def __init__(
        self, design: Design, routes: dict[str, PlacedRoute], entrances: list[list[str]]
    ) -> None:
        self._design, self._routes, self._entrances = design, routes, entrances
        self._simulator = design.at_rest.fork()
        self._panel = Panel(design, self._simulator)
        self._trains: list[str] = []  # a track for each train on it
        self.lines: list[PanelLine] = []

    def show_under(self, danger: Danger) -> None:
        self._arrive(danger.other, "a train stands there")
        self._do(f"point {danger.at} R", "the point moves")
        self._require(self._simulator.position(names.point_control(danger.at)) == "R")

    def show_against(self, danger: Danger) -> None:
        route = self._routes[danger.route]
        self._lay(danger.at, OTHER[route.way.lies[danger.at]])
        self._signal(route)
        naming = (n for n, link in enumerate(route.way.links) if danger.at in dict(link.points))
        self._run(route, 0, next(naming, len(route.tracks) - 1))
        self._require(not self._lies(danger.at, route.way.lies[danger.at]))
        self.lines.append(PanelLine("", f"it comes to point {danger.at}"))

    def show_standing(self, danger: Danger) -> None:
        route = self._routes[danger.route]
        for point, lie in route.row.points.items():
            self._lay(point, lie)
        self._arrive(danger.at, "a train stands there")
        self._signal(route)
        self._collide(route, 0, danger.at)

    def show_thrown(self, danger: Danger, route: PlacedRoute, place: int, flickering: str) -> None:
        lie = route.way.lies[danger.at]
        self._require(place <= route.last_place_before(danger.at))
        self._leave_at(route, place, flickering)
        self._require(not self._design.table.points[danger.at].by_hand)
        self._do(f"point {danger.at} {OTHER[lie]}", "the point moves ahead of the train")
        self._require(self._simulator.position(names.point_control(danger.at)) != lie)

    def show_rival(self, danger: Danger, route: PlacedRoute, place: int, flickering: str) -> None:
        rival = self._routes[danger.other if route.name == danger.route else danger.route]
        self._require(danger.at in route.tracks[place:])
        self._leave_at(route, place, flickering, spare_s=SETTLE_S)
        self._signal(rival)
        (first, start), (second, behind) = sorted(
            [(rival, 0), (route, place)], key=lambda each: not each[0].on_sight
        )
        self._run(first, start, first.tracks.index(danger.at) + 1)
        self._collide(second, behind, danger.at)

    def show_entering(
        self, danger: Danger, route: PlacedRoute, place: int | None, flickering: str
    ) -> None:
        """Show a train meeting one that comes in. With no `place`, that one comes in first."""
        run = next(each for each in self._entrances if each[0] == danger.other)
        if place is not None:
            self._leave_at(route, place, flickering)
        states = self._panel.as_json()["routes"]
        towards = [name for name, each in self._routes.items() if set(run) & set(each.tracks)]
        self._require(set(run).isdisjoint(self._trains))
        self._require(all(states[name] == "free" for name in towards))
        self._arrive(run[0], "a train comes in, as no route is locked towards it")
        if place is None:
            self._signal(route)
        for behind, track in pairwise(run[: run.index(danger.at) + 1]):
            self._arrive(track, "it runs on")
            self._depart(behind)
        self._collide(route, place or 0, danger.at)

    def _leave_at(self, route: PlacedRoute, place: int, flickering: str, spare_s: int = 0) -> None:
        """Run a train to `place`, and put its route back. At place 0 it has yet to stop."""
        self._signal(route)
        self._run(route, 0, place)
        self._do(f"cancel {route.name}", "the signaller puts the lever back")
        if flickering:
            self._require(flickering in self._design.table.tracks)
            verbs = ("clear", "occupy") if flickering in self._trains else ("occupy", "clear")
            self._do(f"{verbs[0]} {flickering}", "the track flickers")
            self._do(f"wait {_FLICKER_S}")
            self._do(f"{verbs[1]} {flickering}")
        if place:
            row = route.row
            wait_s = SETTLE_S + row.release_s + sum(section.seconds for section in row.sections)
            self._do(f"wait {wait_s}", "the train stands")
        else:
            wait_s = route.stopping_s - spare_s - 1 - 2 * bool(flickering)
            self._require(wait_s >= 0)
            self._do(f"wait {wait_s}", "the train cannot stop in this time")

    def _signal(self, route: PlacedRoute) -> None:
        """Set the route, and bring a train up to its clear signal."""
        script = Script(self._design.rules)
        script.prepare(route.row)
        for step in script.steps:
            for device, position, _ in step.actions:
                self._work(device, position)
            if step.wait_ms:
                self._do(f"wait {step.wait_ms // 1000}")
        self._do(f"set {route.name}")
        self._do(f"wait {SETTLE_S}")
        self._require(route.way.berth not in self._trains)
        self._arrive(route.way.berth, f"a train sees {route.name} clear")
        self._require(bool(self._simulator.closed(up(names.signal_relay(route.name)))))

    def _work(self, device: str, position: str) -> None:
        kind = self._simulator.network.devices[device].kind
        if kind == "lever":
            self._do(f"lever {device} {position}")
        elif kind == "track" and position == names.DOWN:
            self._arrive(device.removesuffix("R"), "a train stands there")
        elif kind == "button" and position == names.PRESSED:
            self._do(f"press {device.removesuffix(names.button(''))}")

    def _run(self, route: PlacedRoute, start: int, end: int) -> None:
        for place in range(start, end):
            lies = route.way.links[place].points
            self._require(all(self._lies(*lie) for lie in lies))
            self._require(route.on_sight or route.places[place + 1] not in self._trains)
            self._arrive(route.places[place + 1], f"the train of {route.name} runs on")
            self._depart(route.places[place])

    def _collide(self, route: PlacedRoute, start: int, track: str) -> None:
        self._require(track in route.tracks[start:] and not route.on_sight)
        met = next((each for each in route.tracks[start:] if each in self._trains), None)
        self._require(met == track)
        self._run(route, start, route.tracks.index(track))
        self.lines.append(PanelLine("", f"the train of {route.name} runs into the one on {track}"))

    def _lay(self, point: str, lie: str) -> None:
        if not self._lies(point, lie):
            self._do(f"point {point} {lie}")
            if not self._design.table.points[point].by_hand:
                self._do(f"wait {SETTLE_S}")
                self._do(f"point {point} C")

    def _lies(self, point: str, lie: str) -> bool:
        return self._simulator.position(names.point_machine(point)) == lie

    def _arrive(self, track: str, because: str) -> None:
        self._trains.append(track)
        if track in self._design.table.tracks:
            self._do(f"occupy {track}", because)
        else:
            self.lines.append(PanelLine("", f"on {track}, which the table lacks: {because}"))

    def _depart(self, track: str) -> None:
        self._trains.remove(track)
        if track not in self._trains and track in self._design.table.tracks:
            self._do(f"clear {track}")

    def _do(self, line: str, because: str = "") -> None:
        self._panel.obey(line)
        self.lines.append(PanelLine(line, because))

    def _require(self, holds: bool) -> None:
        if not holds:
            raise _RefusedError
