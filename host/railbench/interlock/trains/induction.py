"""Shows that no step leads into an excluded state from outside all of them.

With no train under way, none of them holds. So if no step enters one, none is ever reached. A lemma
that a step does enter is dropped, and all is tried again. A danger is not: it stays assumed, so
that only those that could be the first to come about are reported.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from railbench.interlock import names
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.design import Design
from railbench.interlock.layout.placed import PlacedRoute
from railbench.interlock.proof.facts import Fact
from railbench.interlock.proof.frames import Sat, term_of
from railbench.interlock.trains.dangers import AGAINST, UNDER, Danger, Excluded, excluded_states
from railbench.interlock.trains.model import AnyOf, Step, TrainModel


@dataclass
class InductionResult:
    cases: Counter[str] = field(default_factory=Counter)  # by claim
    open: dict[Danger, None] = field(default_factory=dict)
    """The dangers that were not shown to be out of reach."""
    idle: list[str] = field(default_factory=list)
    """Routes that no train could take, of which the proof would say nothing."""


def prove_by_induction(
    design: Design, routes: dict[str, PlacedRoute], entrances: list[list[str]]
) -> InductionResult:
    dropped: set[int] = set()
    while True:
        with Sat() as sat:
            model = TrainModel(sat, design, routes, entrances)
            states = {n: each for n, each in enumerate(excluded_states(model)) if n not in dropped}
            invariant, outcome, before = _Invariant(sat, states), InductionResult(), len(dropped)
            for step in model.steps():
                for number in invariant.entered_by(step):
                    if (danger := states[number].danger) is None:
                        dropped.add(number)
                    else:
                        outcome.open[_as_brought_about(danger, step)] = None
            if len(dropped) == before:
                dangers = {state.danger for state in states.values() if state.danger}
                outcome.cases.update(danger.claim for danger in dangers)
                outcome.cases[AGAINST] = outcome.cases[UNDER]
                _try_detectors(design, model, outcome)
                starts = {each.name: model.start_of(each) for each in model.journeys if each.route}
                outcome.idle = [n for n, step in starts.items() if not sat.possible(step.guard)]
                return outcome


def _as_brought_about(danger: Danger, step: Step) -> Danger:
    if step.starts and danger.kind == "thrown":
        return danger._replace(kind="against")
    if step.starts and step.starts.route is None:
        return danger._replace(kind="entering", other=step.starts.name)
    return danger


def _try_detectors(design: Design, model: TrainModel, outcome: InductionResult) -> None:
    assert design.table.plan
    for name, site in design.table.plan.sites.items():
        for track in () if design.table.points[name].by_hand else site:
            moving = Fact("moving", Contact(names.point_control(name), "R"))
            outcome.cases[UNDER] += 1
            literals = model.frame.literal(term_of(moving, design.network)), model.occupied[track]
            if model.sat.possible(literals) is not False:
                outcome.open[Danger("under", "", name, track)] = None


class _Invariant:
    """Constrains the solver to lie outside all excluded states, and finds steps into them."""

    def __init__(self, sat: Sat, states: dict[int, Excluded]) -> None:
        self._sat, self._states = sat, states
        self._literals: dict[AnyOf, int] = {}
        self._made_by: dict[int, list[int]] = {}
        for number, state in states.items():
            sat.add([-self._literal(part) for part in state.parts])
            for literal in {literal for part in state.parts for literal in part}:
                self._made_by.setdefault(literal, []).append(number)

    def entered_by(self, step: Step) -> Iterator[int]:
        """The states that the step may lead into. If the solver gives up, all that are left."""
        sat, touched = self._sat, (self._made_by.get(literal, ()) for literal in step.makes)
        after = {n: self._after(step, self._states[n]) for some in touched for n in some}
        entered = {number: sat.all(parts) for number, parts in after.items() if parts is not None}
        while entered:
            answer = sat.possible([*step.guard, sat.any(list(entered.values()))])
            if answer is False:
                return
            model = sat.model() if answer else set(entered.values())
            for number in [each for each, literal in entered.items() if literal in model]:
                del entered[number]
                yield number

    def _after(self, step: Step, state: Excluded) -> list[int] | None:
        """What must hold before the step for the state to hold after it. None if nothing could."""
        made = [part for part in state.parts if not set(part).isdisjoint(step.makes)]
        if all(not set(part).isdisjoint(step.guard) for part in made):
            return None  # they held before it too
        rest = [part for part in state.parts if part not in made]
        return [self._literal(tuple(n for n in part if -n not in step.makes)) for part in rest]

    def _literal(self, part: AnyOf) -> int:
        if part not in self._literals:
            self._literals[part] = part[0] if len(part) == 1 else self._sat.any(list(part))
        return self._literals[part]
