"""A verdict's reasons, in words that a technician can check with a meter."""

import math
import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from railbench.track.locator.clues import CLUES, parts
from railbench.track.names import CONDITIONS, FLOOR, NONE, POINTS, READINGS, SECTIONS, UNITS

PHRASES: dict[str, dict[str, str]] = tomllib.loads(
    Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
)
TRAIN = tuple(phrases["train"] for phrases in PHRASES.values())


class Finding(NamedTuple):
    section: str | None
    candidates: list[str]
    conditions: list[tuple[str, str]]  # the plausible ones, likeliest first
    evidence: list[tuple[int, int]]  # clues, each with the conditions that it rules out, as bits
    relay: str


class Account:
    """Speaks of one set of readings."""

    def __init__(self, readings: Sequence[float], language: str) -> None:
        self._readings, self._language, self._say = readings, language, PHRASES[language]

    def because(self, finding: Finding) -> str:
        return self._say["between_sentences"].join(self._sentences(finding))

    def no_fit(self) -> str:
        return self._say["no_fit"].format(readings=self._quote(range(8)))

    def _sentences(self, finding: Finding) -> Iterator[str]:
        section, candidates, conditions, evidence, relay = finding
        say, readings = self._say, self._readings
        if section is None:
            yield say["fits"].format(sections=self._any_of(candidates))
            if missing := [name for at, name in enumerate(READINGS) if math.isnan(readings[at])]:
                yield say["measure"].format(readings=_listed(missing, "and", say))
        else:
            mode, *other_mode = (mode for each, mode in conditions if each == section)
            around = self._quote(_readings_around(section)) or self._quote(range(8))
            yield say["headline"].format(headline=say[f"{section}_{mode}"], readings=around)
            if other_mode:
                yield say[f"maybe_{other_mode[0]}"]
        standing = (1 << len(CONDITIONS)) - 1
        for clue, ruled_out in evidence:
            if ruled_out:
                standing &= ~ruled_out
                names = _names(ruled_out, standing, self._language)
                yield say["rules_out"].format(clue=self._state(CLUES[clue]), conditions=names)
        if section is not None and len(candidates) > 1:
            yield say["also_fits"].format(sections=self._any_of(candidates[1:]))
        if NONE in candidates and len(candidates) > 1:
            if readings[-1] < FLOOR:
                yield say["little_current"]
            yield say["look_at_relay"]
        if relay == ("down" if candidates == [NONE] else "up"):
            yield say[f"yet_{relay}"]
        if ("rail", "short") in conditions and "rail" in candidates:
            yield say["train"]

    def _any_of(self, sections: Sequence[str]) -> str:
        return _listed([self._say[each] for each in sections], "or", self._say)

    def _quote(self, which: Sequence[int]) -> str:
        taken = (index for index in which if not math.isnan(self._readings[index]))
        return self._say["comma"].join(f"{READINGS[each]} {self._amount(each)}" for each in taken)

    def _amount(self, index: int) -> str:
        value, unit = self._readings[index], UNITS[index]
        if value < FLOOR:
            return self._say["under"].format(amount=f"{FLOOR} {unit}")
        return f"{value:.3g} {unit}"

    def _state(self, clue: str) -> str:
        say, readings = self._say, self._readings
        top, *bottom = indices = parts(clue)
        if not bottom or min(readings[top], readings[bottom[0]]) < FLOOR:
            return say["while"].join(
                say["reads"].format(reading=READINGS[each], amount=self._amount(each))
                for each in indices
            )
        unit = say["ohm"] if UNITS[top] != UNITS[bottom[0]] else ""
        ratio = float(f"{readings[top] / readings[bottom[0]]:.2g}")
        quoted = self._quote(indices)
        return say["ratio"].format(clue=clue, ratio=f"{ratio:g}{unit}", readings=quoted)


def _readings_around(section: str) -> range:
    """Those at the points that bound the section."""
    after = SECTIONS.index(section) if section != NONE else len(POINTS)
    return range(max(2 * after - 2, 0), min(2 * after + 2, len(READINGS)))


@cache
def _names(ruled_out: int, standing: int, language: str) -> str:
    """A section goes by its own name once neither of its modes stands."""
    say = PHRASES[language]
    left = {section for bit, (section, _) in enumerate(CONDITIONS) if standing >> bit & 1}
    names = [
        say[f"{mode}_in"].format(section=say[section]) if section in left else say[section]
        for bit, (section, mode) in enumerate(CONDITIONS)
        if ruled_out >> bit & 1
    ]
    return _listed(list(dict.fromkeys(names)), "and", say)


def _listed(names: Sequence[str], last_joint: str, say: dict[str, str]) -> str:
    return say[last_joint].join(filter(None, (say["comma"].join(names[:-1]), names[-1])))
