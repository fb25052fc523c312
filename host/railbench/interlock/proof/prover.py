"""Proves each hazard impossible, finds the steps that lead to it, or leaves it undecided."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from railbench.errors import RailbenchError
from railbench.interlock.checks.conditions import CHECKLIST
from railbench.interlock.checks.runner import run_items
from railbench.interlock.checks.script import Script
from railbench.interlock.checks.steps import signal
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.design import Design
from railbench.interlock.proof.facts import AT_REST, Fact
from railbench.interlock.proof.forcing import transient_hazards
from railbench.interlock.proof.frames import Sat, relays_of, term_of
from railbench.interlock.proof.hazards import WORKING, Hazard, hazards
from railbench.interlock.proof.induction import Cube, frame_outside, neighbouring_pairs, unreachable
from railbench.interlock.proof.search import Move, PanelLine, StepSearch
from railbench.interlock.sim.network import Network
from railbench.interlock.sim.simulator import Simulator

MAX_FAILURES = 12  # after these, what is still open is left undecided


class Failure(NamedTuple):
    hazard: Hazard
    steps: Sequence[Move | PanelLine]

    @property
    def panel_text(self) -> str:
        lines = [f"# {self.hazard.words}"]
        for step in self.steps:
            remark = f"# {step.because}" if isinstance(step, PanelLine) and step.because else ""
            lines.append(f"{step.panel}  {remark}".strip())
        return "\n".join(lines) + "\n"


@dataclass
class Proof:
    proved: Counter[str] = field(default_factory=Counter)  # by claim
    failures: list[Failure] = field(default_factory=list)
    undecided: list[Hazard] = field(default_factory=list)

    def verdict(self, claim: str | None = None) -> str:
        if any(claim in (None, failure.hazard.claim) for failure in self.failures):
            return "failed"
        return "undecided" if any(claim in (None, h.claim) for h in self.undecided) else "proved"


def prove(design: Design, max_failures: int = MAX_FAILURES) -> Proof:
    network, every = design.network, hazards(design.rules)
    # "At rest" is no part of what is proved: circuits that never rest would be safe by that.
    cubes = dict(enumerate(cubes_of(every, network)))
    forced = transient_hazards(every, network)
    unproved = {key: cube for key, cube in cubes.items() if key not in forced}
    # The hazards that are states of the relays are enough to prove generated circuits.
    unproved = _not_excluded(design, unproved, unreachable(network, unproved.values()))
    proof = Proof()
    if unproved:
        rest = (term_of(AT_REST, network),)
        goals = {k: cube + rest * (AT_REST in every[k].facts) for k, cube in unproved.items()}
        with Sat() as sat:
            for key, steps in islice(StepSearch(sat, design.at_rest).traces(goals), max_failures):
                if not replay(design, every[key].facts, steps):
                    raise RailbenchError(f"the steps to '{every[key].words}' do not replay: a bug.")
                proof.failures.append(Failure(every[key], steps))
                del unproved[key]
    failed = {failure.hazard for failure in proof.failures}
    if unproved and not failed:
        known = unreachable(network, chain(cubes.values(), neighbouring_pairs(network)))
        unproved = _not_excluded(design, unproved, known)
    proof.undecided = [every[key] for key in unproved]
    proof.proved.update(
        h.claim for key, h in enumerate(every) if key not in unproved and h not in failed
    )
    for name, clears in _signals_clear(design).items():
        if clears:
            proof.proved[WORKING] += 1
        else:
            words = f"{name} did not clear when it was set, so its proof may say nothing"
            proof.undecided.append(Hazard(WORKING, (name,), words, ()))
    return proof


def _signals_clear(design: Design) -> dict[str, bool]:
    items = []
    for route in design.table.routes.values():
        script = Script(design.rules)
        script.set(route)
        script.expect(signal(route.name, True))
        items.append(script.item(CHECKLIST, signal(route.name, True).words, route))
    return {item.routes[0]: not faults for item, faults in run_items(items, design.at_rest)}


def cubes_of(every: list[Hazard], network: Network) -> list[Cube]:
    """Each hazard as terms of the network, without the fact of being at rest."""
    facts = dict.fromkeys(fact for hazard in every for fact in hazard.facts)
    terms = {fact: term_of(fact, network) for fact in facts if fact != AT_REST}
    return [tuple(sorted({terms[f] for f in hazard.facts if f in terms})) for hazard in every]


def replay(design: Design, facts: tuple[Fact, ...], steps: list[Move]) -> bool:
    """Whether the simulator can take each step, and then shows the hazard."""
    simulator = design.at_rest.fork()
    for move in steps:
        if move.by_coil and not is_pulled_to(simulator, move.device, move.position):
            return False
        simulator.put(move.device, move.position)
    return all(simulator.value(term_of(fact, design.network)) for fact in facts)


def is_pulled_to(simulator: Simulator, device: str, position: str) -> bool:
    """Whether a relay's own coil would move it there next."""
    armatures = [each for each in relays_of(simulator.network) if each.device == device]
    moving = [
        each for each in armatures if simulator.value(each.variable) != (each.position == position)
    ]
    return (
        not simulator.closed(Contact(device, position))
        and bool(moving)
        and all(simulator.value(each.target) != simulator.value(each.variable) for each in moving)
    )


def _not_excluded(design: Design, cubes: dict[int, Cube], known: list[Cube]) -> dict[int, Cube]:
    with Sat() as sat:
        frame = frame_outside(sat, design.network, known)
        literals = {key: [*map(frame.literal, cube)] for key, cube in cubes.items()}
        return {
            key: cubes[key] for key, each in literals.items() if sat.possible(each) is not False
        }
