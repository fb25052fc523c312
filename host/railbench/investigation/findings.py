"""What the readings show: the suspects, the failure mode, and any contradiction (V4, V5, V9)."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

from railbench.investigation import faults
from railbench.investigation.contradictions import Contradiction, reconcile
from railbench.investigation.faults import Mode
from railbench.investigation.layout import Layout
from railbench.investigation.readings import Healthy, Judged, Reading, Spot, judge
from railbench.investigation.rules import Exclusion, Rules

_MODE_OF_CURRENT: dict[bool, Mode] = {True: "short", False: "open"}  # by whether it is up


@dataclass(frozen=True)
class Findings:
    layout: Layout
    healthy: Healthy
    readings: tuple[Reading, ...]
    judged: tuple[Judged, ...]  # those that have a healthy value
    exclusions: tuple[Exclusion, ...]
    faults: int  # those that fit
    contradiction: Contradiction | None

    @cached_property
    def suspects(self) -> list[int]:
        return faults.devices(self.faults)

    @cached_property
    def mode(self) -> Mode | None:
        if self.contradiction:
            return None
        modes = {mode for _, mode in faults.members(self.faults)}
        if len(modes) == 1:
            return modes.pop()
        # The reading nearest before the fault shows it best.
        first = self.suspects[0]
        signs = [each for each in self.judged if each.spot.action == "none"]
        for each in sorted(signs, key=lambda each: (-each.spot.point, -abs(each.ratio - 1))):
            if each.spot.point <= first and each.status in ("high", "low"):
                up = (each.spot.quantity == "current") == (each.status == "high")
                if (mode := _MODE_OF_CURRENT[up]) in modes:
                    return mode
        inputs = {each.spot.quantity for each in signs if each.spot.point == first}
        alone = self.suspects == [first] and "other" in modes
        return "other" if alone and (first == 0 or len(inputs) == 2) else None

    def reasons(self, device: int) -> list[Exclusion]:
        """Few exclusions that together clear the device, the simplest and nearest first."""
        left = faults.possible(self.layout) & faults.before(device + 1) & ~faults.before(device)
        wrong = self.contradiction.doubted[:1] if self.contradiction else ()
        relevant = (each for each in self.exclusions if each.faults & left)
        usable = [each for each in relevant if not wrong or each.readings.isdisjoint(wrong)]
        reasons = []
        while left and (useful := [each for each in usable if each.faults & left]):
            best = min(
                useful,
                key=lambda each: (
                    -(each.faults & left).bit_count(),
                    len(each.evidence),
                    abs(each.evidence[0].spot.point - device - 0.5),
                ),
            )
            reasons.append(best)
            left &= ~best.faults
        return reasons


def investigate(
    layout: Layout, healthy: Healthy, readings: Iterable[Reading], retaken: Container[Spot] = ()
) -> Findings:
    """Readings at the `retaken` spots came out the same twice, and are not doubted again."""
    ordered = tuple(sorted(set(readings)))
    judged = tuple(filter(None, (judge(layout, healthy, reading) for reading in ordered)))
    rules, possible = Rules(layout, healthy), faults.possible(layout)
    exclusions = tuple(
        each for count, new in enumerate(judged) for each in rules.exclusions(new, judged[:count])
    )
    fitting, contradiction = possible & ~reduce(or_, (each.faults for each in exclusions), 0), None
    if not fitting:
        fitting, contradiction = reconcile(possible, exclusions, retaken)
    return Findings(layout, healthy, ordered, judged, exclusions, fitting, contradiction)
