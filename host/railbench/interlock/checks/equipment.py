"""The checklists of detector locking, and of direction and other mode levers."""

from collections.abc import Iterator

from railbench.interlock import names
from railbench.interlock.checks.scene import Scene
from railbench.interlock.checks.steps import Action, Item, Sight, point_lamp, relay_is, signal
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.table.model import OTHER, Mode, Term
from railbench.interlock.table.rules import Rules


def detector_locking(rules: Rules) -> Iterator[Item]:
    for name, point in rules.table.points.items():
        scene = Scene(rules)
        scene.satisfy(point.needs)
        for lie in "RN":
            scene.throw({name: lie})
            scene.see(point_lamp(name, lie))
            machine = names.point_machine(name)
            scene.do(f"{name} loses detection", Action(machine, "C", hold=True), wait_s=0)
            scene.see(point_lamp(name, "C"))
            scene.do(f"{name} is detected again", Action(machine, lie), Action(machine, "", True))
            scene.see(point_lamp(name, lie))
            if not point.by_hand:
                scene.do(f"{name} is jammed", Action(machine, lie, hold=True), wait_s=0)
                scene.throw({name: OTHER[lie]})
                scene.see(relay_is(names.point_indication(name, lie), False, f"{name} lamp out"))
                scene.throw({name: lie})
                scene.do(f"{name} is freed", Action(machine, "", hold=True), wait_s=0)
                scene.throw({name: "C"})
                scene.see(point_lamp(name, lie))
        yield scene.item("Detector locking", f"point {name} works and is indicated")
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
            yield scene.item("Detector locking", f"{track} locks point {name}")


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
                scene.do(f"{mode.name} to {position}", Action(mode.name, position))
                scene.see(_shows(mode, mode.other(position) if term else position))
                title = f"needs {term.name}" if term else "can be taken"
                yield scene.item("Mode levers", f"{mode.name}{position} {title}")
            yield from _calls(rules, mode, position)
    for route in rules.table.routes.values():
        for name, position in route.modes.items():
            mode, scene = rules.table.modes[name], Scene(rules)
            scene.set(route)
            scene.do(f"{name} to {mode.other(position)}", Action(name, mode.other(position)))
            scene.see(_shows(mode, position), signal(route.name, True))
            yield scene.item("Mode levers", f"{route.name} holds {name}{position}", route)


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
            scene.do(f"{mode.name} to centre", Action(mode.name, "C"))
            scene.see(_shows(mode, mode.other(position)))
            if caller.kind == "route":
                scene.ask(rules.table.routes[caller.name])
            else:
                scene.bring_about(caller)
            scene.see(_shows(mode, mode.other(position) if spoilt else position))
            title = f"{caller.name} calls for {mode.name}{position}"
            yield scene.item("Mode levers", title + (f" only with {spoilt.name}" if spoilt else ""))


def _at_other_position(rules: Rules, mode: Mode, position: str) -> Scene:
    scene = Scene(rules)
    scene.bring_about(Term("mode", mode.name, mode.other(position)))
    scene.satisfy(mode.needs[position])
    return scene


def _shows(mode: Mode, position: str) -> Sight:
    return Sight(f"{mode.name} shows {position}", (Contact(names.mode_relay(mode.name), position),))
