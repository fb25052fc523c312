"""A case as its entries leave it (V9, V10).

An entry names those that it replaces. Two people who fill one field at once therefore both stand,
until someone who has seen the two replaces them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from railbench.investigation.findings import Findings, investigate
from railbench.investigation.layout import Layout
from railbench.investigation.planner import Step, next_step
from railbench.investigation.readings import Healthy, Reading, Spot
from railbench.investigation.records import Entry, Heading, Subject

Field = tuple[Subject, Spot]

_SAME = 0.15  # the share by which two readings of one value may differ


@dataclass(frozen=True)
class Case:
    number: int
    opened_ms: int
    heading: Heading
    entries: tuple[Entry, ...]

    @property
    def revision(self) -> int:
        return len(self.entries)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.heading.family, self.heading.devices)

    @cached_property
    def fields(self) -> dict[Field, list[Entry]]:
        """The values that stand."""
        replaced = {number for entry in self.entries for number in entry.replaces}
        fields: dict[Field, list[Entry]] = {}
        for entry in self.entries:
            if entry.spot and entry.amount and entry.number not in replaced:
                fields.setdefault((entry.subject, entry.spot), []).append(entry)
        return dict(sorted(fields.items()))

    @cached_property
    def healthy(self) -> Healthy:
        """One that is in dispute judges nothing."""
        return {
            spot: entries[0].amount.value
            for (subject, spot), entries in self.fields.items()
            if subject == "healthy" and entries[0].amount and not in_dispute(entries)
        }

    @cached_property
    def findings(self) -> Findings:
        readings = (
            Reading(spot, *entry.amount)
            for (subject, spot), entries in self.fields.items()
            for entry in entries
            if subject == "reading" and entry.amount
        )
        retaken = {
            spot
            for (subject, spot), (entry, *rivals) in self.fields.items()
            if subject == "reading" and not rivals and self._repeats(entry)
        }
        return investigate(self.layout, self.healthy, readings, retaken)

    @cached_property
    def step(self) -> Step | None:
        """The next reading. It is planned once, for pages in either language."""
        return next_step(self.findings, self.staff_at)

    @property
    def closed(self) -> bool:
        return self._latest("close", "reopen") == "close"

    @property
    def held(self) -> bool:
        """Whether the measurers are to leave their fields as they are."""
        return self._latest("hold", "follow") == "hold"

    @property
    def staff_at(self) -> int:
        """The point where they last were. They start at the sending end."""
        for entry in reversed(self.entries):
            read = entry.subject == "reading" and entry.amount and entry.source == "person"
            if entry.spot and (read or entry.subject == "staff"):
                return entry.spot.point
        return 1

    def healthy_entries(self) -> list[Entry]:
        """Those that stand, to begin another case with."""
        standing = (each for (subject, _), each in self.fields.items() if subject == "healthy")
        return [entry._replace(replaces=()) for entries in standing for entry in entries]

    def as_of(self, revision: int) -> "Case":
        return Case(self.number, self.opened_ms, self.heading, self.entries[:revision])

    def _repeats(self, entry: Entry) -> bool:
        """Whether a person took the reading again, and it came out much the same."""
        if entry.source != "person" or len(entry.replaces) != 1:
            return False
        now, before = entry.amount, self.entries[entry.replaces[0] - 1].amount
        return bool(now and before and math.isclose(now.value, before.value, rel_tol=_SAME))

    def _latest(self, *subjects: Subject) -> Subject | None:
        return next((e.subject for e in reversed(self.entries) if e.subject in subjects), None)


def in_dispute(entries: list[Entry]) -> bool:
    return len({entry.amount and entry.amount.value for entry in entries}) > 1
