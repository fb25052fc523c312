"""The checklists of detector locking, and of direction and other mode levers."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import Action, Expectation, Item, point_lamp, relay_is, signal
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.table.model import OTHER, Mode, Term
from railbench.interlock.table.rules import Rules
from railbench.languages import phrase

_DETECTORS, _MODES = phrase("Detector locking"), phrase("Mode levers")


def detector_locking(rules: Rules) -> Iterator[Item]:
    for name, point in rules.table.points.items():
        script = Script(rules)
        script.satisfy(point.needs)
        for lie in "RN":
            script.throw({name: lie})
            script.expect(point_lamp(name, lie))
            machine = names.point_machine(name)
            script.lose_detection(name)
            script.expect(point_lamp(name, "C"))
            words = phrase("{point} is detected again", name)
            script.do(words, Action(machine, lie), Action(machine, "", True))
            script.expect(point_lamp(name, lie))
            if not point.by_hand:
                words = phrase("{point} is jammed", name)
                script.do(words, Action(machine, lie, hold=True), wait_s=0)
                script.throw({name: OTHER[lie]})
                out = point_lamp(name, "C").words
                script.expect(relay_is(names.point_indication(name, lie), False, out))
                script.throw({name: lie})
                words = phrase("{point} is freed", name)
                script.do(words, Action(machine, "", hold=True), wait_s=0)
                script.throw({name: "C"})
                script.expect(point_lamp(name, lie))
        yield script.item(_DETECTORS, phrase("point {point} works and is indicated", name))
        for track in () if point.by_hand else point.tracks:
            script = Script(rules)
            script.satisfy(point.needs)
            for lie in "RN":
                script.shunt(track)
                script.throw({name: lie})
                script.expect(point_lamp(name, OTHER[lie]))
                script.flicker(track)
                script.expect(point_lamp(name, OTHER[lie]))
                script.recover(track)
                script.expect(point_lamp(name, lie))
            yield script.item(_DETECTORS, phrase("{track} locks point {point}", track, name))


def mode_levers(rules: Rules) -> Iterator[Item]:
    for mode in rules.table.modes.values():
        for position, needs in mode.needs.items():
            plain = [term for clause in needs if (term := clause.plain)]
            for term in (None, *plain):
                script = _at_other_position(rules, mode, position)
                if term and not script.can(script.contrary(term)):
                    continue
                if term:
                    script.bring_about(script.contrary(term))
                if script.holds(Term("mode", mode.name, position)):
                    continue  # the route that it locks can be set only once the lever is over
                script.put(mode.name, position)
                script.expect(_shows(mode, mode.other(position) if term else position))
                if term:
                    title = phrase("{lever} needs {name}", mode.name + position, term.name)
                else:
                    title = phrase("{lever} can be taken", mode.name + position)
                yield script.item(_MODES, title)
            yield from _calls(rules, mode, position)
    for route in rules.table.routes.values():
        for name, position in route.modes.items():
            mode, script = rules.table.modes[name], Script(rules)
            script.set(route)
            script.put(name, mode.other(position))
            script.expect(_shows(mode, position), signal(route.name, True))
            title = phrase("{route} holds {lever}", route.name, name + position)
            yield script.item(_MODES, title, route)


def _calls(rules: Rules, mode: Mode, position: str) -> Iterator[Item]:
    for caller, *when in mode.calls[position]:
        for spoilt in (None, *when):
            script = _at_other_position(rules, mode, position)
            if caller.kind == "through" or not mode.is_direction:
                continue
            for term in when:
                script.bring_about(script.contrary(term) if term == spoilt else term)
            if not all(map(script.satisfies, mode.needs[position])):
                continue
            script.do(phrase("{mode} to centre", mode.name), Action(mode.name, "C"))
            script.expect(_shows(mode, mode.other(position)))
            if caller.kind == "route":
                script.ask(rules.table.routes[caller.name])
            else:
                script.bring_about(caller)
            script.expect(_shows(mode, mode.other(position) if spoilt else position))
            title = phrase("{caller} calls for {lever}", caller.name, mode.name + position)
            if spoilt:
                title = phrase("{title} only with {name}", title, spoilt.name)
            yield script.item(_MODES, title)


def _at_other_position(rules: Rules, mode: Mode, position: str) -> Script:
    script = Script(rules)
    script.bring_about(Term("mode", mode.name, mode.other(position)))
    script.satisfy(mode.needs[position])
    return script


def _shows(mode: Mode, position: str) -> Expectation:
    words = phrase("{mode} shows {position}", mode.name, position)
    return Expectation(words, (Contact(names.mode_relay(mode.name), position),))
