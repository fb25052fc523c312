"""The checklist of what follows a train: a stick signal stays at stop, and a route restores."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.script import Script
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
    script, track = Script(rules), route.signal_tracks[-1]
    script.set(route)
    script.shunt(track)
    script.recover(track)
    script.expect(signal(route.name, False))
    _set_anew(script, route)
    return script.item(_LIST, phrase("{route} does not clear again by itself", route.name), route)


def _restores(rules: Rules, route: Route) -> Item:
    script = Script(rules)
    script.set(route)
    if len(route.entry) == 2:
        for track in reversed(route.entry):
            script.shunt(track)
            script.expect(route_set(route.name, True))
        script.recover(*route.entry)
        script.shunt(route.entry[0])
        script.expect(route_set(route.name, True))
    script.report_tracks(False)
    script.shunt(route.entry[-1])
    script.expect(route_set(route.name, True))
    script.report_tracks(True)
    script.expect(route_set(route.name, False))
    script.recover(*route.entry)
    script.ask(route)
    script.expect(route_set(route.name, False))
    _set_anew(script, route)
    return script.item(_LIST, phrase("{route} restores behind its train", route.name), route)


def _waits_for_its_own_train(rules: Rules, route: Route) -> Item:
    script = Script(rules)
    script.hold(names.signal_relay(route.name), names.DOWN)
    script.set(route)
    for track in route.entry:
        script.shunt(track)
    script.expect(route_set(route.name, True))
    title = phrase("{route} does not restore before it has cleared", route.name)
    return script.item(_LIST, title, route)


def _set_anew(script: Script, route: Route) -> None:
    script.restore(route, longest_release_s(script.rules, route))
    script.ask(route)
    script.expect(signal(route.name, True))
