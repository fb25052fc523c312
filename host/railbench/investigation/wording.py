"""A case in words: its places, its entries, and why a device is cleared."""

from collections.abc import Iterable

from railbench.investigation import WORDS_FILE
from railbench.investigation.amounts import UNITS, Amount
from railbench.investigation.case import Case
from railbench.investigation.contradictions import Contradiction
from railbench.investigation.readings import Reading, Spot
from railbench.investigation.records import Entry
from railbench.languages import words_in


class CaseWording:
    """Words a case in one language. Devices count from 1 here: point 5 follows device 5."""

    def __init__(self, case: Case, language: str) -> None:
        self._case, self._language = case, language
        self.say = words_in(language, WORDS_FILE)

    def kind(self, device: int) -> str:
        return str(getattr(self._case.layout.devices[device].kind.name, self._language))

    def device(self, device: int) -> str:
        return f"{device + 1} {self._case.layout.devices[device].label or self.kind(device)}"

    def between(self, point: int) -> str:
        return self.say("between", before=self.device(point - 1), after=self.device(point))

    def spot(self, spot: Spot) -> str:
        quantity = self.say(spot.quantity)
        return self.say(f"spot_{spot.action}", quantity=quantity, point=spot.point, at=spot.at)

    def how(self, spot: Spot) -> list[str]:
        layout = self._case.layout
        place = "track" if layout.on_track(spot.point) else "terminals"
        steps = [self.say(f"how_{spot.quantity}_{place}", device=self.device(spot.point - 1))]
        if layout.family != "commercial":
            steps.append(self.say(f"how_{layout.family}"))
        if spot.action == "none":
            return steps
        following = self._case.heading.measurers and not self._case.held
        working = all(each.status == "normal" for each in self._case.findings.judged)
        return [
            *([self.say("how_confirm")] if working else []),
            *([self.say("how_hold")] if following else []),
            self.say(f"how_{spot.action}", at=spot.at, device=self.device(spot.at)),
            *steps,
            self.say("how_restore"),
        ]

    def cleared_because(self, device: int) -> str:
        reasons = (
            self.say(f"rule_{each.rule}", readings=self._readings(j.reading for j in each.evidence))
            for each in self._case.findings.reasons(device)
        )
        return " ".join(reasons)

    def verdict(self) -> str:
        """One sentence, which names a device only once no single reading decides it."""
        findings = self._case.findings
        if findings.contradiction:
            return self.say("verdict_contradiction")
        if findings.unconfirmed:
            spots = self.say("comma_list").join(map(self.spot, findings.unconfirmed))
            return self.say("verdict_unconfirmed", spots=spots)
        if typed := self._case.unconfirmed_healthy:
            return self.say(
                "verdict_typed", spots=self.say("comma_list").join(map(self.spot, typed))
            )
        if len(findings.suspects) == len(self._case.layout.devices):
            return self.say("verdict_none")
        return self.say(
            "verdict_several" if findings.suspects[1:] else "verdict_one",
            devices=self.say("comma_list").join(map(self.device, findings.suspects)),
            mode=self.say(f"mode_{findings.mode or 'unknown'}"),
        )

    def contradiction(self, found: Contradiction) -> str:
        return self.say("contradiction", readings=self._readings(found.conflict))

    def event(self, entries: list[Entry]) -> str:
        entry = entries[0]
        if entry.source == "file":
            return self.say("entry_file", name=entry.text, count=len(entries))
        if entry.spot is None:
            return " ".join(filter(None, (self.say(f"entry_{entry.subject}"), entry.text)))
        if entry.subject == "staff":
            return self.say("entry_staff", point=entry.spot.point)
        earlier = (self._case.entries[number - 1].amount for number in entry.replaces)
        was = self.say("comma_list").join(_shown(entry.spot, each) for each in earlier if each)
        what = self.say(f"field_{entry.subject}", spot=self.spot(entry.spot))
        if entry.amount is None:
            return self.say("entry_withdrawn", what=what, was=was)
        value = _shown(entry.spot, entry.amount)
        return self.say(
            "entry_corrected" if was else "entry_value", what=what, value=value, was=was
        )

    def _readings(self, readings: Iterable[Reading]) -> str:
        return self.say("comma_list").join(
            self.say("reading", spot=self.spot(spot), value=_shown(spot, Amount(value, step)))
            for spot, value, step in readings
        )


def _shown(spot: Spot, amount: Amount) -> str:
    return f"{amount.shown()} {UNITS[spot.quantity]}"
