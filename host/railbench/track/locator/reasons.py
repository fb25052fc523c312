"""A verdict's reasons, in words that a technician can check with a meter.

A headline only names the cause. Whatever is said of a reading is worked out from that reading.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from railbench.languages import Words, read_words, words_in
from railbench.track.locator.atlas import model_of
from railbench.track.locator.clues import CLUES, parts
from railbench.track.locator.comparison import FALLEN, HELD
from railbench.track.names import (
    CAUSES,
    FLOOR,
    FULL_SCALE,
    NONE,
    POINTS,
    READINGS,
    SECTIONS,
    TYPES,
    UNITS,
)

WORDS_FILE = Path(__file__).with_name("words.toml")
TRAIN = tuple(read_words(WORDS_FILE)["train"].values())

_RELAY_VOLTAGE = READINGS.index("Vr")
# What a fault in each section moves most directly, best first.
_SIGNS = {
    "send_room": ("Vs", "ZVs"),
    "send_cable": ("ZVs/Vs", "Vs/Is", "ZIs/Is"),
    "rail": ("ZVr/ZVs", "ZIr/ZIs", "ZVs/ZIs"),
    "receive_cable": ("Vr/ZVr", "ZVr/ZIr"),
    "receive_room": ("Vr/Ir", "Ir"),
}


class Finding(NamedTuple):
    section: str | None
    candidates: list[str]
    causes: list[tuple[str, str]]  # the plausible ones, likeliest first
    evidence: list[tuple[int, int]]  # clues, each with the causes that it rules out, as bits
    relay: str


class Explanation:
    """Puts what was found from one set of readings into sentences."""

    def __init__(
        self,
        circuit_type: int,
        typical: bool,
        readings: Sequence[float],
        healthy: Sequence[float] | None,
        language: str,
    ) -> None:
        """Only of a `typical` circuit is anything said that rests on its type."""
        self._type, self._typical = circuit_type, typical
        self._readings, self._healthy = readings, healthy
        self._language, self._say = language, words_in(language, WORDS_FILE)

    def because(self, finding: Finding) -> str:
        sentences = [*self._naming(finding), *self._grounds(finding), *self._cautions(finding)]
        return self._say["between_sentences"].join(sentences)

    def no_fit(self) -> str:
        say = self._say
        sentences = [say("no_fit", readings=self._quote(range(len(READINGS))))]
        sentences += [say["check_type" if self._healthy is None else "check_healthy"]]
        return say["between_sentences"].join([*sentences, say["two_faults"]])

    def _naming(self, finding: Finding) -> Iterator[str]:
        say, section = self._say, finding.section
        if section is None:
            yield say("fits", sections=self._any_of(finding.candidates))
            missing = [name for at, name in enumerate(READINGS) if math.isnan(self._readings[at])]
            if missing:
                yield say("measure", readings=_listed(missing, "and", say))
            return
        mode, *others = (mode for each, mode in finding.causes if each == section)
        around = self._quote(_readings_around(section)) or self._quote(range(len(READINGS)))
        yield say("headline", headline=say[f"{section}_{mode}"], readings=around)
        if others:
            yield say("maybe", modes=self._any_of(others))

    def _grounds(self, finding: Finding) -> Iterator[str]:
        say, section = self._say, finding.section
        if self._healthy is not None:
            if self._type in TYPES and not self._typical:
                yield say("untypical", type=self._type)
            shown = _readings_around(section) if section else range(len(READINGS))
            for volts in shown[::2]:
                yield from self._changes_at(volts, self._healthy)
        elif section in _SIGNS:
            yield from self._sign_of(section)
        if self._typical and self._readings[_RELAY_VOLTAGE] < TYPES[self._type].ratio:
            amount, pickup_v = self._amount(_RELAY_VOLTAGE), TYPES[self._type].ratio
            yield say("under_pickup", amount=amount, pickup=pickup_v)
        for clue, ruled_out in finding.evidence:
            if ruled_out:
                names = _names(ruled_out, self._language)
                yield say("rules_out", clue=self._state(CLUES[clue]), causes=names)

    def _cautions(self, finding: Finding) -> Iterator[str]:
        section, candidates, causes, _, relay = finding
        say, readings = self._say, self._readings
        if section is not None and len(candidates) > 1:
            yield say("also_fits", sections=self._any_of(candidates[1:]))
        if self._healthy is None and "send_room" in candidates and len(candidates) > 1:
            yield say["check_supply"]
        if NONE in candidates and len(candidates) > 1:
            if readings[-1] < FLOOR:
                yield say["little_current"]
            yield say["look_at_relay"]
            if self._healthy is not None:
                yield say["check_healthy"]
        if relay == ("down" if candidates == [NONE] else "up"):
            yield say[f"yet_{relay}"]
        taken = [value for value in readings if not math.isnan(value)]
        if taken and max(taken) < FLOOR:
            yield say["all_dead"]
        if ("rail", "short") in causes and "rail" in candidates:
            yield say["train"]

    def _sign_of(self, section: str) -> Iterator[str]:
        """The first of the section's own signs that no healthy circuit of the type gives."""
        for clue in _SIGNS[section]:
            top, *bottom = which = parts(clue)
            if all(FLOOR <= self._readings[each] < FULL_SCALE[each] for each in which):
                value = self._readings[top] / (self._readings[bottom[0]] if bottom else 1)
                least, most = _healthy_span(self._type, clue)
                if not least <= float(f"{value:.2g}") <= most:
                    phrase, limit = ("too_low", least) if value < least else ("too_high", most)
                    limit_text = f"{limit:g}{self._unit(which)}"
                    yield self._say(phrase, clue=self._state(clue), limit=limit_text)
                    return

    def _changes_at(self, volts: int, healthy: Sequence[float]) -> Iterator[str]:
        """How one point's voltage and current have changed, and which side that puts a fault."""
        say, now = self._say, self._readings
        known = [each for each in (volts, volts + 1) if not math.isnan(now[each] + healthy[each])]
        if not known:
            return
        changes = say["and_also"].join(
            say(
                "change",
                reading=READINGS[each],
                now=self._amount(each),
                then=self._amount(each, healthy),
            )
            for each in known
        )
        shares = [max(now[n], FLOOR) / healthy[n] for n in known if healthy[n] >= FLOOR]
        if any(now[n] >= max(FALLEN * max(healthy[n], FLOOR), FLOOR) for n in known):
            phrase = "point_holds"
        else:
            phrase = "point_fell" if len(shares) == 2 and max(shares) < HELD else "point"
        yield say(phrase, point=list(POINTS)[volts // 2], changes=changes)

    def _any_of(self, keys: Sequence[str]) -> str:
        return _listed([self._say[each] for each in keys], "or", self._say)

    def _quote(self, which: Sequence[int]) -> str:
        taken = (index for index in which if not math.isnan(self._readings[index]))
        return self._say["comma"].join(f"{READINGS[each]} {self._amount(each)}" for each in taken)

    def _amount(self, index: int, among: Sequence[float] | None = None) -> str:
        value, unit = (among or self._readings)[index], UNITS[index]
        if value < FLOOR:
            return self._say("under", amount=f"{FLOOR} {unit}")
        return f"{value:.3g} {unit}"

    def _unit(self, which: Sequence[int]) -> str:
        """Of a reading, or of the ratio of two."""
        top, *bottom = (UNITS[each] for each in which)
        return f" {top}" if not bottom else "" if top == bottom[0] else self._say["ohm"]

    def _state(self, clue: str) -> str:
        say, readings = self._say, self._readings
        top, *bottom = indices = parts(clue)
        if not bottom or min(readings[top], readings[bottom[0]]) < FLOOR:
            return say["while"].join(
                say("reads", reading=READINGS[each], amount=self._amount(each)) for each in indices
            )
        unit = self._unit(indices)
        ratio = float(f"{readings[top] / readings[bottom[0]]:.2g}")
        quoted = self._quote(indices)
        return say("ratio", clue=clue, ratio=f"{ratio:g}{unit}", readings=quoted)


def _readings_around(section: str) -> range:
    """The indices of the readings at the points that bound the section."""
    after = SECTIONS.index(section) if section != NONE else len(POINTS)
    return range(max(2 * after - 2, 0), min(2 * after + 2, len(READINGS)))


@cache
def _healthy_span(circuit_type: int, clue: str) -> tuple[float, float]:
    """The least and the most that healthy circuits of the type give, to two figures."""
    least, most = model_of(circuit_type).spans[0, CLUES.index(clue)]
    return float(f"{math.exp(least):.2g}"), float(f"{math.exp(most):.2g}")


@cache
def _names(ruled_out: int, language: str) -> str:
    """The causes ruled out, in words. A section is named whole only if all its modes are."""
    say = words_in(language, WORDS_FILE)
    left = {section for bit, (section, _) in enumerate(CAUSES) if not ruled_out >> bit & 1}
    names = [
        say(f"{mode}_in", section=say[section]) if section in left else say[section]
        for bit, (section, mode) in enumerate(CAUSES)
        if ruled_out >> bit & 1
    ]
    return _listed(list(dict.fromkeys(names)), "and", say)


def _listed(names: Sequence[str], last_joint: str, say: Words) -> str:
    return say[last_joint].join(filter(None, (say["comma"].join(names[:-1]), names[-1])))
