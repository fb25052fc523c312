"""Whether a healthy value is likely, beside those that the case has already."""

from collections.abc import Mapping

from railbench.investigation.amounts import UNITS, Amount, measured
from railbench.investigation.errors import DoubtfulValueError
from railbench.investigation.layout import Layout
from railbench.investigation.readings import Spot

_MOST_VOLTS = 300  # above any supply
_STEP = 8  # the factor between neighbouring points: less than a misplaced decimal point makes
_STEP_ACROSS = 25  # across a transformer, a bond, a sender or a receiver


def question_healthy(
    layout: Layout, healthy: Mapping[Spot, float], spot: Spot, amount: Amount
) -> None:
    """Raise DoubtfulValueError if the value is far from all of its best neighbours."""
    blanks = {"value": amount.shown(), "unit": UNITS[spot.quantity]}
    neighbours, step = _neighbours(layout, healthy, spot)
    if neighbours and not any(1 / step <= amount.value / v <= step for v in neighbours.values()):
        point, value = next(iter(neighbours.items()))
        other = measured(value).shown()
        raise DoubtfulValueError("unlike_neighbour", point=point, other=other, **blanks)
    if spot.quantity == "voltage" and amount.value > _MOST_VOLTS:
        raise DoubtfulValueError("absurd", **blanks)


def _neighbours(
    layout: Layout, healthy: Mapping[Spot, float], spot: Spot
) -> tuple[dict[int, float], float]:
    """The nearest healthy values either side, by point, and the factor that they may be off by.

    Those at the same level are best. With no other, the value that is being corrected serves.
    """
    known = {each.point: v for each, v in healthy.items() if each.quantity == spot.quantity}
    before = max((point for point in known if point < spot.point), default=None)
    after = min((point for point in known if point > spot.point), default=None)
    nearest = {point: known[point] for point in (before, after) if point}
    level = {point: v for point, v in nearest.items() if _same_level(layout, point, spot.point)}
    return (nearest, _STEP_ACROSS) if nearest and not level else (level or known, _STEP)


def _same_level(layout: Layout, *points: int) -> bool:
    kinds = (device.kind for device in layout.devices[min(points) : max(points)])
    return not any(kind.active or kind.group in ("transformer", "bond") for kind in kinds)
