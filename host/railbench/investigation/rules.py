"""Which faults a reading, or a pair of readings, rules out (V5, V6, V7).

The rules assume one fault, bad enough to drop the relay. They use no component values.
No rule knows of any other, so the order of the readings cannot matter.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from railbench.investigation import faults
from railbench.investigation.faults import before
from railbench.investigation.layout import Layout
from railbench.investigation.readings import Healthy, Judged, Reading, Spot

Rule = Literal[
    "arrives", "unequal", "direction", "starved", "vanishes", "persists", "responds", "disagree"
]

# The groups of device that, while sound, pass on all their voltage, or all their current.
_PASSES_ON = {
    "voltage": {"fuse", "switch", "terminal", "jumper", "arrester", "joint"},
    "current": {"fuse", "switch", "terminal", "jumper", "arrester", "joint", "cable"},
}
_VANISHES_BY = 2


class Leeway(NamedTuple):
    """Factors by which the phases in a circuit may bend each rule."""

    direction: float  # a reading moves the wrong way for a short or an open beyond it
    starved: float  # voltage and current both fall, although the fault is beyond
    hidden: float  # a cut or a short is felt through the fault


_PLAIN = Leeway(direction=1.3, starved=1.15, hidden=2.5)
_RESONANT = Leeway(direction=5, starved=2, hidden=8)


class Exclusion(NamedTuple):
    rule: Rule
    evidence: tuple[Judged, ...]
    faults: int

    @property
    def readings(self) -> frozenset[Reading]:
        return frozenset(each.reading for each in self.evidence)


class Rules:
    def __init__(self, layout: Layout, healthy: Healthy) -> None:
        self._layout, self._healthy = layout, healthy
        self._leeway = _RESONANT if layout.may_resonate else _PLAIN
        self._shorts, self._opens, self._others = (
            faults.of_mode(layout, mode) for mode in faults.MODES
        )

    def exclusions(self, new: Judged, earlier: Sequence[Judged]) -> Iterator[Exclusion]:
        """What `new` rules out, alone and with each of the others."""
        if new.spot.action == "short" and not self._layout.may_short(new.spot.at):
            return  # a fuse may have blown, or the sender shut down
        yield from self._as_it_is(new) if new.spot.action == "none" else self._tested(new)
        for other in earlier:
            first, second = (new, other) if new.reading < other.reading else (other, new)
            if new.spot == other.spot:
                # Readings that agree come here as one.
                yield Exclusion("disagree", (first, second), ~0)
            elif new.spot.action == other.spot.action == "none":
                yield from self._compared(first, second)
            elif other.spot.action == "none":
                yield from self._responded(new, other)
            elif new.spot.action == "none":
                yield from self._responded(other, new)

    def _as_it_is(self, one: Judged) -> Iterator[Exclusion]:
        beyond = ~before(one.spot.point)
        # Everything after the fault is Low, or the relay would be up.
        if one.least >= one.low:
            yield Exclusion("arrives", (one,), ~beyond)
        # Before the fault, a short draws more current at less voltage, and an open the reverse.
        if modes := self._against(one):
            yield Exclusion("direction", (one,), beyond & modes)
        if one.is_low(_PLAIN.direction) or one.is_high(_PLAIN.direction):
            yield Exclusion("direction", (one,), beyond & self._others)

    def _compared(self, first: Judged, second: Judged) -> Iterator[Exclusion]:
        point, stage_start = first.spot.point, self._layout.stage_start
        # After the fault the circuit is intact, so all its readings fall by the same ratio.
        if _differ(first, second) and stage_start(point) == stage_start(second.spot.point):
            yield Exclusion("unequal", (first, second), before(point))
        # An intact sending side keeps up either its voltage or its current, whatever it feeds.
        by = self._leeway.starved
        if point == second.spot.point and first.is_low(by) and second.is_low(by):
            yield Exclusion("starved", (first, second), ~before(point))
        if self._vanishes(first, second):
            between = before(second.spot.point) & ~before(point)
            yield Exclusion("vanishes", (first, second), ~between)

    def _vanishes(self, first: Judged, second: Judged) -> bool:
        """Whether what arrives is lost in devices that lose nothing while they are sound."""
        point, quantity, _, _ = first.spot
        between = self._layout.devices[point : second.spot.point]
        return (
            second.spot.quantity == quantity
            and first.least >= first.low
            and second.is_low(_VANISHES_BY)
            and all(device.kind.group in _PASSES_ON[quantity] for device in between)
            # With nothing to limit it, a short's current would drop the voltage even in those.
            and (quantity == "current" or self._layout.may_short(point))
        )

    def _tested(self, test: Judged) -> Iterator[Exclusion]:
        """What a cut or a short rules out: it hides all beyond it, so the reading must agree."""
        point, _, action, at = test.spot
        alike = self._opens if action == "cut" else self._shorts
        if self._against(test) & alike:
            yield Exclusion("persists", (test,), ~before(at) | alike & ~before(point))

    def _responded(self, test: Judged, usual: Judged) -> Iterator[Exclusion]:
        """What a test that got through rules out: a short hides a cut, and an open a short."""
        point, quantity, action, at = test.spot
        if action == "short" and not self._layout.may_short(at):
            return
        hiding = self._shorts if action == "cut" else self._opens
        start, by = self._layout.stage_start(at), self._leeway.hidden
        found = 0
        if usual.spot == test.spot.as_it_is and _differ(test, usual, by):
            found = before(at) & ~before(point)
        rises = quantity == ("voltage" if action == "cut" else "current") and test.exceeds(
            usual, by
        )
        if rises and start < point and self._layout.stage_start(usual.spot.point) == start:
            # After the fault, a test can also win back what the devices between them lose.
            for far, loss in self._losses(test.spot):
                if not test.exceeds(usual, by * loss):
                    break
                found |= before(min(point, usual.spot.point)) & ~before(far)
        if found := found & hiding & ~before(start):
            yield Exclusion("responds", (usual, test), found)

    def _against(self, one: Judged) -> int:
        """The shorts, or the opens, if one further on would have moved this the other way."""
        by, voltage = self._leeway.direction, one.spot.quantity == "voltage"
        if one.is_low(by):
            return self._opens if voltage else self._shorts
        if one.is_high(by):
            return self._shorts if voltage else self._opens
        return 0

    def _losses(self, spot: Spot) -> Iterator[tuple[int, float]]:
        """Ever earlier points, and the factor by which the healthy value falls from each."""
        near, lesser, loss = spot.point, self._healthy[spot.as_it_is], 1.0
        for far in range(spot.point - 1, self._layout.stage_start(spot.point), -1):
            if greater := self._healthy.get(Spot(far, spot.quantity)):
                between = self._layout.devices[far:near]
                if between[1:] and any(d.kind.group in ("transformer", "bond") for d in between):
                    return  # a step up may mask a loss
                near, lesser, loss = far, greater, loss * max(1, greater / lesser)
                yield far, loss


def _differ(one: Judged, other: Judged, by: float = 1) -> bool:
    return one.exceeds(other, by) or other.exceeds(one, by)
