"""The checklist of what follows a train: a stick signal stays at stop, and a route restores."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.scene import Scene
from railbench.interlock.checks.setting import longest_release_s
from railbench.interlock.checks.steps import Item, route_set, signal
from railbench.interlock.table.model import Route
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase

_LIST = phrase("Train passage")


def train_passage(rules: Rules) -> Iterator[Item]:
    for route in rules.table.routes.values():
        if rules.is_dependent(route):
            continue
        if route.stick and route.signal_tracks:
            yield _sticks(rules, route)
        if route.restores and route.entry:
            yield _restores(rules, route)
            yield _waits_for_its_own_train(rules, route)


def _sticks(rules: Rules, route: Route) -> Item:
    scene, track = Scene(rules), route.signal_tracks[-1]
    scene.set(route)
    scene.shunt(track)
    scene.recover(track)
    scene.see(signal(route.name, False))
    _set_anew(scene, route)
    return scene.item(_LIST, phrase("{route} does not clear again by itself", route.name), route)


def _restores(rules: Rules, route: Route) -> Item:
    scene = Scene(rules)
    scene.set(route)
    if len(route.entry) == 2:
        for track in reversed(route.entry):
            scene.shunt(track)
            scene.see(route_set(route.name, True))
        scene.recover(*route.entry)
        scene.shunt(route.entry[0])
        scene.see(route_set(route.name, True))
    scene.report_tracks(False)
    scene.shunt(route.entry[-1])
    scene.see(route_set(route.name, True))
    scene.report_tracks(True)
    scene.see(route_set(route.name, False))
    scene.recover(*route.entry)
    scene.ask(route)
    scene.see(route_set(route.name, False))
    _set_anew(scene, route)
    return scene.item(_LIST, phrase("{route} restores behind its train", route.name), route)


def _waits_for_its_own_train(rules: Rules, route: Route) -> Item:
    scene = Scene(rules)
    scene.hold(names.signal_relay(route.name), names.DOWN)
    scene.set(route)
    for track in route.entry:
        scene.shunt(track)
    scene.see(route_set(route.name, True))
    title = phrase("{route} does not restore before it has cleared", route.name)
    return scene.item(_LIST, title, route)


def _set_anew(scene: Scene, route: Route) -> None:
    scene.restore(route, longest_release_s(scene.rules, route))
    scene.ask(route)
    scene.see(signal(route.name, True))
