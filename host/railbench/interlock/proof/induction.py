"""Induction over single moves of single relays, which covers every order and every speed.

A set of states that are never reached stays unreached if no relay can move into one from outside
all of them. Candidates that fail are dropped, until those that are left hold each other up.
"""

from collections.abc import Iterable, Iterator

from railbench.interlock.proof.frames import Frame, Sat, relays_of
from railbench.interlock.sim.network import Network

Cube = tuple[int, ...]
"""Terms that are all true at once."""


def unreachable(network: Network, candidates: Iterable[Cube]) -> list[Cube]:
    """Those of the candidates that are proved never to happen, from every relay being down."""
    targets = {each.variable: each.target for each in relays_of(network)}
    kept = [
        cube
        for cube in dict.fromkeys(candidates)
        if all(term & ~1 in targets and term not in network.logic.formulas for term in cube)
        and not all(term & 1 for term in cube)
    ]
    while True:
        with Sat() as sat:
            frame = frame_outside(sat, network, kept)
            still = [cube for cube in kept if not _can_enter(cube, frame, targets)]
        if len(still) == len(kept):
            return kept
        kept = still


def frame_outside(sat: Sat, network: Network, cubes: Iterable[Cube]) -> Frame:
    frame = Frame(sat, network)
    for cube in cubes:
        sat.add(-frame.literal(term) for term in cube)
    return frame


def neighbouring_pairs(network: Network) -> Iterator[Cube]:
    """Further candidates: each state of a relay with each state of one that its coil depends on."""
    relays = relays_of(network)
    variables = {each.variable for each in relays}
    for relay in relays:
        read = [t for _, formula in network.logic.cone(relay.target) for t in formula.operands]
        plain = {t & ~1 for t in (*read, relay.target) if t not in network.logic.formulas}
        for other in sorted(plain & variables - {relay.variable}):
            for first in (relay.variable, relay.variable ^ 1):
                yield from (tuple(sorted((first, second))) for second in (other, other ^ 1))


def _can_enter(cube: Cube, frame: Frame, targets: dict[int, int]) -> bool:
    for last in cube:
        target = frame.literal(targets[last & ~1])
        before = [frame.literal(term ^ (term == last)) for term in cube]
        if frame.sat.possible([*before, -target if last & 1 else target]) is not False:
            return True
    return False
