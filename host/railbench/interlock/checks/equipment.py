"""The checklists of detector locking, and of direction and other mode levers."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.scene import Scene
from railbench.interlock.checks.steps import Action, Item, Sight, point_lamp, relay_is, signal
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.table.model import OTHER, Mode, Term
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase

_DETECTORS, _MODES = phrase("Detector locking"), phrase("Mode levers")


def detector_locking(rules: Rules) -> Iterator[Item]:
    for name, point in rules.table.points.items():
        scene = Scene(rules)
        scene.satisfy(point.needs)
        for lie in "RN":
            scene.throw({name: lie})
            scene.see(point_lamp(name, lie))
            machine = names.point_machine(name)
            scene.lose_detection(name)
            scene.see(point_lamp(name, "C"))
            words = phrase("{point} is detected again", name)
            scene.do(words, Action(machine, lie), Action(machine, "", True))
            scene.see(point_lamp(name, lie))
            if not point.by_hand:
                words = phrase("{point} is jammed", name)
                scene.do(words, Action(machine, lie, hold=True), wait_s=0)
                scene.throw({name: OTHER[lie]})
                out = point_lamp(name, "C").words
                scene.see(relay_is(names.point_indication(name, lie), False, out))
                scene.throw({name: lie})
                scene.do(phrase("{point} is freed", name), Action(machine, "", hold=True), wait_s=0)
                scene.throw({name: "C"})
                scene.see(point_lamp(name, lie))
        yield scene.item(_DETECTORS, phrase("point {point} works and is indicated", name))
        for track in () if point.by_hand else point.tracks:
            scene = Scene(rules)
            scene.satisfy(point.needs)
            for lie in "RN":
                scene.shunt(track)
                scene.throw({name: lie})
                scene.see(point_lamp(name, OTHER[lie]))
                scene.flicker(track)
                scene.see(point_lamp(name, OTHER[lie]))
                scene.recover(track)
                scene.see(point_lamp(name, lie))
            yield scene.item(_DETECTORS, phrase("{track} locks point {point}", track, name))


def mode_levers(rules: Rules) -> Iterator[Item]:
    for mode in rules.table.modes.values():
        for position, needs in mode.needs.items():
            plain = [term for clause in needs if (term := clause.plain)]
            for term in (None, *plain):
                scene = _at_other_position(rules, mode, position)
                if term and not scene.can(scene.contrary(term)):
                    continue
                if term:
                    scene.bring_about(scene.contrary(term))
                if scene.holds(Term("mode", mode.name, position)):
                    continue  # the route that it locks can be set only once the lever is over
                scene.put(mode.name, position)
                scene.see(_shows(mode, mode.other(position) if term else position))
                if term:
                    title = phrase("{lever} needs {name}", mode.name + position, term.name)
                else:
                    title = phrase("{lever} can be taken", mode.name + position)
                yield scene.item(_MODES, title)
            yield from _calls(rules, mode, position)
    for route in rules.table.routes.values():
        for name, position in route.modes.items():
            mode, scene = rules.table.modes[name], Scene(rules)
            scene.set(route)
            scene.put(name, mode.other(position))
            scene.see(_shows(mode, position), signal(route.name, True))
            title = phrase("{route} holds {lever}", route.name, name + position)
            yield scene.item(_MODES, title, route)


def _calls(rules: Rules, mode: Mode, position: str) -> Iterator[Item]:
    for caller, *when in mode.calls[position]:
        for spoilt in (None, *when):
            scene = _at_other_position(rules, mode, position)
            if caller.kind == "through" or not mode.is_direction:
                continue
            for term in when:
                scene.bring_about(scene.contrary(term) if term == spoilt else term)
            if not all(map(scene.satisfies, mode.needs[position])):
                continue
            scene.do(phrase("{mode} to centre", mode.name), Action(mode.name, "C"))
            scene.see(_shows(mode, mode.other(position)))
            if caller.kind == "route":
                scene.ask(rules.table.routes[caller.name])
            else:
                scene.bring_about(caller)
            scene.see(_shows(mode, mode.other(position) if spoilt else position))
            title = phrase("{caller} calls for {lever}", caller.name, mode.name + position)
            if spoilt:
                title = phrase("{title} only with {name}", title, spoilt.name)
            yield scene.item(_MODES, title)


def _at_other_position(rules: Rules, mode: Mode, position: str) -> Scene:
    scene = Scene(rules)
    scene.bring_about(Term("mode", mode.name, mode.other(position)))
    scene.satisfy(mode.needs[position])
    return scene


def _shows(mode: Mode, position: str) -> Sight:
    words = phrase("{mode} shows {position}", mode.name, position)
    return Sight(words, (Contact(names.mode_relay(mode.name), position),))
