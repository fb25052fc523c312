"""Runs checklist items side by side, each in a lane of the simulator."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from railbench.interlock.checks.steps import Action, Item, Step
from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.sim.simulator import Simulator
from railbench.languages import Phrase, listed, phrase


class Round:
    """One step of every lane, merged: each action, wait and expected contact, with its lanes."""

    def __init__(self) -> None:
        self.actions: dict[Action, int] = defaultdict(int)
        self.waits: dict[int, int] = defaultdict(int)
        self.expected: dict[Contact, int] = defaultdict(int)

    def add(self, step: Step, lanes: int) -> None:
        for action in step.actions:
            self.actions[action] |= lanes
        self.waits[step.wait_ms] |= lanes
        for expectation in step.expected:
            for contact in expectation.contacts:
                self.expected[contact] |= lanes

    def play(self, simulator: Simulator, copies: int = 1) -> dict[Contact, int]:
        """Take the step, and return each wrong contact's lanes. `copies` multiplies the lanes."""
        for action, lanes in sorted(self.actions.items(), key=lambda each: each[0].hold):
            if action.hold:
                simulator.hold(action.device, action.position or None, lanes * copies)
            else:
                simulator.put(action.device, action.position, lanes * copies)
        simulator.settle()
        waiting, waited_ms = reduce(or_, self.waits.values(), 0), 0
        for wait_ms, lanes in sorted(self.waits.items()):
            if wait_ms:
                simulator.elapse(wait_ms - waited_ms, waiting * copies)
            waiting, waited_ms = waiting & ~lanes, wait_ms
        wrong = {c: lanes * copies & ~simulator.closed(c) for c, lanes in self.expected.items()}
        return {contact: lanes for contact, lanes in wrong.items() if lanes}


class Result(NamedTuple):
    item: Item
    faults: dict[int, Phrase]
    """What was wrong, by the index of the step."""


def rounds_of(scripts: Iterable[tuple[Sequence[Step], int]]) -> list[Round]:
    rounds: list[Round] = []
    for steps, lanes in scripts:
        rounds += [Round() for _ in range(len(steps) - len(rounds))]
        for each, step in zip(rounds, steps, strict=False):
            each.add(step, lanes)
    return rounds


def run_items(items: Sequence[Item], at_rest: Simulator) -> list[Result]:
    simulator = at_rest.fork(len(items))
    results = [Result(item, {}) for item in items]
    troubled = 0
    for index, each in enumerate(rounds_of((item.steps, 1 << n) for n, item in enumerate(items))):
        wrong = each.play(simulator)
        for lane in lanes_in(reduce(or_, wrong.values(), 0)):
            missed = [
                expectation.words
                for expectation in items[lane].steps[index].expected
                if any(wrong.get(contact, 0) >> lane & 1 for contact in expectation.contacts)
            ]
            results[lane].faults[index] = phrase("did not show {sights}", listed(missed))
        for lane in lanes_in((simulator.unsettled | simulator.shorted) & ~troubled):
            results[lane].faults[min(index, len(items[lane].steps) - 1)] = trouble(simulator, lane)
        troubled = simulator.unsettled | simulator.shorted
    return results


def trouble(simulator: Simulator, lane: int = 0) -> Phrase:
    """What is wrong with the circuits themselves in a lane, or nothing."""
    if simulator.unsettled >> lane & 1:
        return phrase(
            "the circuits never settle: {buzzing} keep moving",
            " ".join(sorted(simulator.buzzing)[:8]),
        )
    return phrase("the supply is short-circuited") if simulator.shorted >> lane & 1 else listed(())


def lanes_in(mask: int) -> Iterator[int]:
    bits = f"{mask:b}"[::-1]
    lane = bits.find("1")
    while lane >= 0:
        yield lane
        lane = bits.find("1", lane + 1)
