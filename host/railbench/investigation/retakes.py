"""Several readings at one spot: whether they confirm or dispute one another (V9)."""

from collections.abc import Sequence

from railbench.investigation.layout import Layout
from railbench.investigation.readings import Healthy, Judged, Reading, judge

MOST_TAKES = 3  # if no two of this many agree, the value is moving and another will not settle it

_SAME = 1.15  # the factor by which two readings of one value may differ


def agree(one: Reading, other: Reading) -> bool:
    (least, most), (other_least, other_most) = one.span, other.span
    return least <= _SAME * other_most and other_least <= _SAME * most


def majority(takes: Sequence[Reading]) -> list[Reading]:
    """The readings that agree and are more than half of all. Empty while in dispute."""
    ordered = sorted(takes)
    groups = (
        [each for each in ordered[place:] if agree(lowest, each)]
        for place, lowest in enumerate(ordered)
    )
    largest = max(groups, key=len, default=[])
    return largest if 2 * len(largest) > len(takes) else []


def judge_together(layout: Layout, healthy: Healthy, agreed: Sequence[Reading]) -> Judged | None:
    """One judgement that spans them all, so that a rule draws only on what each of them shows."""
    judged = [each for reading in agreed if (each := judge(layout, healthy, reading))]
    if not judged:
        return None
    least, most = min(each.least for each in judged), max(each.most for each in judged)
    return judged[len(judged) // 2]._replace(least=least, most=most)
