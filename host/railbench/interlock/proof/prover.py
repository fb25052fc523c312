"""Each hazard is proved impossible, shown with its steps, or left undecided."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

from railbench.errors import RailbenchError
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.design import Design
from railbench.interlock.proof.frames import Sat, relays_of, term_of
from railbench.interlock.proof.hazards import CLAIMS, Fact, Hazard, hazards
from railbench.interlock.proof.induction import Cube, frame_outside, neighbouring_pairs, unreachable
from railbench.interlock.proof.search import Move, Search
from railbench.interlock.sim.network import Network
from railbench.interlock.sim.simulator import Simulator

MAX_FAILURES = 12  # after these, what is still open is left undecided


class Failure(NamedTuple):
    hazard: Hazard
    steps: list[Move]


@dataclass
class Proof:
    proved: Counter[str] = field(default_factory=Counter)  # by claim
    failures: list[Failure] = field(default_factory=list)
    undecided: list[Hazard] = field(default_factory=list)

    def verdict(self, claim: str | None = None) -> str:
        if any(claim in (None, failure.hazard.claim) for failure in self.failures):
            return "failed"
        return "undecided" if any(claim in (None, h.claim) for h in self.undecided) else "proved"

    def as_json(self) -> dict[str, Any]:
        def told(hazard: Hazard) -> dict[str, Any]:
            return {"claim": hazard.claim, "routes": hazard.routes, "text": hazard.words}

        return {
            "verdict": self.verdict(),
            "claims": {claim: self.verdict(claim) for claim in CLAIMS},
            "proved": self.proved.total(),
            "failures": [
                told(hazard) | {"steps": [move._asdict() for move in steps]}
                for hazard, steps in self.failures
            ],
            "undecided": [told(hazard) for hazard in self.undecided],
        }


def prove(design: Design, max_failures: int = MAX_FAILURES) -> Proof:
    network, every = design.network, hazards(design.rules)
    cubes = dict(enumerate(cubes_of(every, network)))
    # The hazards that are states of the relays are enough to prove generated circuits.
    unproved = _not_excluded(design, cubes, unreachable(network, cubes.values()))
    proof = Proof()
    if unproved:
        with Sat() as sat:
            for key, steps in islice(Search(sat, design.at_rest).traces(unproved), max_failures):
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
    return proof


def cubes_of(every: list[Hazard], network: Network) -> list[Cube]:
    facts = dict.fromkeys(fact for hazard in every for fact in hazard.facts)
    terms = {fact: term_of(fact, network) for fact in facts}
    return [tuple(sorted(terms[fact] for fact in hazard.facts)) for hazard in every]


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
