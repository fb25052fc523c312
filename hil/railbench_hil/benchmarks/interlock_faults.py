"""Bridges and opens each contact in turn, to see that the fault is caught or changes nothing."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import count
from operator import or_
from typing import NamedTuple

from railbench.errors import RailbenchError
from railbench.interlock.checks.inspection import CHECKLISTS, inspect
from railbench.interlock.checks.pairs import Pairs
from railbench.interlock.checks.runner import rounds_of
from railbench.interlock.circuits.netlist import (
    Coil,
    Contact,
    Device,
    Gate,
    Netlist,
    Parallel,
    contacts_in,
)
from railbench.interlock.design import Design
from railbench.interlock.proof.frames import Frame, Sat
from railbench.interlock.proof.hazards import hazards
from railbench.interlock.proof.induction import frame_outside, neighbouring_pairs, unreachable
from railbench.interlock.proof.prover import cubes_of, prove
from railbench.interlock.sim.network import Network
from railbench.interlock.sim.simulator import Simulator

BY_CHECKLIST, BY_PROOF = "caught by a checklist", "caught by the proof"
NO_CHANGE, UNEXPLAINED = "shown to change nothing", "neither caught nor explained"
VERDICTS = (BY_CHECKLIST, BY_PROOF, NO_CHANGE, UNEXPLAINED)

_BATCH_FAULTS = 96
_SWITCH = Device("lever", ("N", "B", "O"))  # sound, bridged or open


class Fault(NamedTuple):
    number: int  # of the contact, in the netlist's order
    how: str
    words: str


def faults_of(netlist: Netlist) -> list[Fault]:
    placed = [(wire, contact) for wire in netlist.wires for contact in contacts_in(wire.items)]
    return [
        Fault(number, how, f"{contact} {word} in {wire}")
        for number, (wire, contact) in enumerate(placed)
        for how, word in (("B", "bridged"), ("O", "open"))
    ]


def campaign(design: Design, faults: Sequence[Fault]) -> dict[Fault, str]:
    if inspect(design).failed.total() or prove(design).verdict() != "proved":
        raise RailbenchError(f"{design.table.name} fails with no fault, so any would seem caught.")
    verdicts = dict.fromkeys(_failing_checklists(design, faults), BY_CHECKLIST)
    left = [fault for fault in faults if fault not in verdicts]
    verdicts |= dict.fromkeys(_changing_nothing(design, left), NO_CHANGE)
    for fault in (fault for fault in left if fault not in verdicts):
        proof = prove(Design(design.table, with_fault(design.netlist, fault)), max_failures=1)
        verdicts[fault] = BY_PROOF if proof.failures else UNEXPLAINED
    return verdicts


def with_fault(netlist: Netlist, fault: Fault) -> Netlist:
    broken = Parallel(((),) if fault.how == "B" else ())
    return _rewired(netlist, lambda n, contact: broken if n == fault.number else contact, {})


def _with_switches(netlist: Netlist, faults: Sequence[Fault]) -> Network:
    """One network that holds every fault, with a switch at each faulty contact."""
    switches = {f"fault {fault.number}": _SWITCH for fault in faults}

    def switched(number: int, contact: Contact) -> Gate:
        if (name := f"fault {number}") not in switches:
            return contact
        return Parallel(((contact, Contact(name, "N")), (Contact(name, "B"),)))

    return Network(_rewired(netlist, switched, switches))


def _rewired(
    netlist: Netlist, change: Callable[[int, Contact], Gate], added: dict[str, Device]
) -> Netlist:
    numbers = count()

    def changed(gate: Gate) -> Gate:
        if isinstance(gate, Contact):
            return change(next(numbers), gate)
        return Parallel(tuple(tuple(map(changed, branch)) for branch in gate.branches))

    wires = [
        wire._replace(items=tuple(i if isinstance(i, Coil) else changed(i) for i in wire.items))
        for wire in netlist.wires
    ]
    return Netlist(netlist.devices | added, wires)


def _failing_checklists(design: Design, faults: Sequence[Fault]) -> Iterator[Fault]:
    """The faults that a checklist catches. Each fault gets a copy of every lane."""
    items = [item for checklist in CHECKLISTS for item in checklist(design.rules)]
    rounds = rounds_of((item.steps, 1 << lane) for lane, item in enumerate(items))
    pairs = Pairs(design.rules)
    rows = range(len(pairs.routes))
    width = max(len(items), len(rows) ** 2)
    block = (1 << width) - 1
    for first in range(0, len(faults), _BATCH_FAULTS):
        batch = faults[first : first + _BATCH_FAULTS]
        unpowered = Simulator(_with_switches(design.netlist, batch))
        copies = sum(1 << n * width for n in range(len(batch)))
        simulators = [
            unpowered.fork(width * len(batch), reverse) for reverse in (False, False, False, True)
        ]
        for simulator in simulators:
            for n, fault in enumerate(batch):
                simulator.put(f"fault {fault.number}", fault.how, block << n * width)
            simulator.power_up()
        listed, in_turn, *at_once = simulators
        failed = [lanes for each in rounds for lanes in each.play(listed, copies).values()]
        failed += [listed.unsettled, listed.shorted, pairs.in_turn(in_turn, rows, copies)[1]]
        failed += [pairs.at_once(simulator, rows, copies) for simulator in at_once]
        caught = reduce(or_, failed)
        yield from (fault for n, fault in enumerate(batch) if caught >> n * width & block)


def _changing_nothing(design: Design, faults: Sequence[Fault]) -> Iterator[Fault]:
    """The faults that leave every coil fed as before, in every state that can be reached."""
    sound, faulty = design.network, _with_switches(design.netlist, faults)
    candidates = [*cubes_of(hazards(design.rules), sound), *neighbouring_pairs(sound)]
    known = unreachable(sound, candidates)
    with Sat() as sat:
        good = frame_outside(sat, sound, known)
        bad = Frame(sat, faulty, good.state)  # the switches were added last, so the rest agree
        differs = [bad.literal(faulty.short)]
        for first, second in zip(sound.armatures, faulty.armatures, strict=True):
            differs.append(sat.differs(good.literal(first.target), bad.literal(second.target)))
        changes = sat.any(differs)
        sound_at = {
            f.number: bad.literal(faulty.closed(Contact(f"fault {f.number}", "N"))) for f in faults
        }
        for fault in faults:
            switch = bad.literal(faulty.closed(Contact(f"fault {fault.number}", fault.how)))
            others = [literal for number, literal in sound_at.items() if number != fault.number]
            if sat.possible([changes, switch, *others]) is False:
                yield fault
