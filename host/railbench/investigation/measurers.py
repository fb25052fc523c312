"""Enters live measurers' readings into a case, at their own points (V10)."""

from collections import deque
from collections.abc import Mapping

from railbench.files.reading import fold
from railbench.investigation.amounts import Amount
from railbench.investigation.case import Case
from railbench.investigation.layout import QUANTITIES
from railbench.investigation.readings import Spot
from railbench.investigation.records import Entry
from railbench.investigation.store import MAX_ENTRIES
from railbench.track.names import FLOOR, FULL_SCALE, POINTS, READINGS

Values = Mapping[str, float]  # by their names in READINGS

_STEADY_SECONDS = 3
_CHANGE = 0.08  # less than this share is the same value
_NAMES = {
    (measurer, quantity): READINGS[2 * place + index]
    for place, measurer in enumerate(POINTS)
    for index, quantity in enumerate(QUANTITIES)
}
_FULL_SCALE = dict(zip(READINGS, FULL_SCALE, strict=True))


class SettlingFilter:
    """Passes values on once all have held still, so that no case mixes two states of a circuit."""

    def __init__(self) -> None:
        self._seconds: deque[tuple[int, Values]] = deque(maxlen=_STEADY_SECONDS)

    def steady(self, time_ms: int, values: Values) -> Values | None:
        if not self._seconds or self._seconds[-1][0] != time_ms:
            self._seconds.append((time_ms, values))
        still = all(
            earlier.keys() == values.keys() and all(_same(earlier[n], values[n]) for n in values)
            for _, earlier in self._seconds
        )
        return values if still and len(self._seconds) == _STEADY_SECONDS else None


def measurer_entries(case: Case, circuit: str, values: Values) -> list[Entry]:
    """The entries that bring the case up to date. A person's reading is never replaced."""
    wanted = fold(circuit) == fold(case.heading.circuit) and not (case.closed or case.held)
    if not wanted or case.revision > MAX_ENTRIES // 2:  # the rest of the room is for people
        return []
    changed, lapsed = [], []
    for measurer, point in case.heading.measurers.items():
        for quantity in QUANTITIES:
            spot, name = Spot(point, quantity), _NAMES[measurer, quantity]
            standing = case.fields.get(("reading", spot), [])
            if any(each.source != "measurer" for each in standing):
                continue
            replaces = tuple(each.number for each in standing)
            entry = Entry("reading", spot, None, "", replaces, measurer, "measurer")
            value = values.get(name)
            if value is None or value >= _FULL_SCALE[name]:
                lapsed += [entry] * bool(standing)
            elif not any(each.amount and _same(each.amount.value, value) for each in standing):
                changed.append(entry._replace(amount=_amount(value)))
    # A silent measurer's value stays good only for as long as the others do not move.
    return changed + lapsed * any(entry.replaces for entry in changed)


def _amount(value: float) -> Amount:
    return Amount(round(value, 2), 0.01) if value >= FLOOR else Amount(0, FLOOR)


def _same(one: float, other: float) -> bool:
    least, most = sorted((max(one, FLOOR), max(other, FLOOR)))
    return most <= least * (1 + _CHANGE)
