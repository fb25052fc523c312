"""Proves that a lasting cause must drop a relay, however the other relays move or buzz.

While the cause lasts, a relay whose coil is dead in every state drops and stays down, and one whose
coil is fed in every state picks. Those then count as part of the cause. A delay ends the chain.
Each bit of a value is one cause.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import product
from operator import and_, or_

from railbench.interlock.circuits.netlist import Contact
from railbench.interlock.proof.facts import AT_REST, Fact
from railbench.interlock.proof.frames import relays_of
from railbench.interlock.proof.hazards import Hazard
from railbench.interlock.sim.formulas import FALSE, TRUE
from railbench.interlock.sim.network import Network

Cause = frozenset[Contact]
"""Devices that stay in these positions."""


def transient_hazards(every: list[Hazard], network: Network) -> set[int]:
    """The hazards at rest whose cause is sure to drop the signal's relay. Such a hazard's facts
    are the relay's contact, then the cause, then AT_REST."""
    causes: dict[Cause, int] = {}
    wanted: dict[int, int] = {}
    for key, hazard in enumerate(every):
        if AT_REST in hazard.facts:
            ways = product(*(_positions(fact, network) for fact in hazard.facts[1:-1]))
            wanted[key] = sum({1 << causes.setdefault(frozenset(w), len(causes)) for w in ways})
    dropped = _forced_down(network, list(causes))
    relays = {key: every[key].facts[0].contact.device for key in wanted}
    return {key for key, mask in wanted.items() if mask & ~dropped.get(relays[key], 0) == 0}


def _positions(fact: Fact, network: Network) -> list[Contact]:
    """Each place where the device may be while the fact holds."""
    name, device = fact.contact.device, network.devices[fact.contact.device]
    closing = device.closed_at(fact.contact)
    return [Contact(name, p) for p in device.positions if (p in closing) == (fact.kind == "closed")]


def _forced_down(network: Network, causes: Sequence[Cause]) -> dict[str, int]:
    """For each neutral relay, the causes that are sure to drop it."""
    always, never = [0] * network.logic.size, [0] * network.logic.size
    always[TRUE] = never[FALSE] = (1 << len(causes)) - 1
    given = defaultdict[int, int](int)

    def fix(variable: int, true: int, false: int) -> bool:
        before = always[variable], never[variable]
        always[variable] = never[variable ^ 1] = before[0] | true
        never[variable] = always[variable ^ 1] = before[1] | false
        return before != (always[variable], never[variable])

    for bit, cause in enumerate(causes):
        for device, position in cause:
            for at, variable in network.variables[device].items():
                given[variable] |= 1 << bit
                fix(variable, (at == position) << bit, (at != position) << bit)
    relays, changed = relays_of(network), True
    while changed:
        for term, (operator, operands) in network.logic.formulas.items():
            true, false = [always[t] for t in operands], [never[t] for t in operands]
            if operator == "not":
                always[term], never[term] = false[0], true[0]
            else:
                every, some = (and_, or_) if operator == "and" else (or_, and_)
                always[term], never[term] = reduce(every, true), reduce(some, false)
        changed = False
        for _, _, variable, target, pick_ms, drop_ms in relays:
            picks, drops = 0 if pick_ms else always[target], 0 if drop_ms else never[target]
            changed |= fix(variable, picks & ~given[variable], drops & ~given[variable])
    return {each.device: never[each.variable] for each in relays if each.position == "up"}
