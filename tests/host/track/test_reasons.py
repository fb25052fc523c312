"""Every sentence of every verdict's reasons, in each language, is held against its numbers."""

import math
import re
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from railbench.languages import LANGUAGES, words_in
from railbench.track.circuit import solve
from railbench.track.draws import draw, metered
from railbench.track.locator import Verdict, locate
from railbench.track.locator.reasons import WORDS_FILE
from railbench.track.locator.rows import read_rows
from railbench.track.names import CAUSES, NONE, READINGS, SECTIONS, TYPES
from railbench_hil.benchmarks.locator import of_other_types, simulated
from tests.support.track.reference import JOINTS

NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
NAME = rf"(?<![A-Za-z/])({'|'.join(READINGS)})(?![A-Za-z/])"
AMOUNT = rf"(under )?({NUMBER}) ([VA])( 未満)?"


class Case(NamedTuple):
    type: int
    now: dict[str, float]
    healthy: dict[str, float] | None
    relay: str
    verdict: Verdict
    say: dict[str, str]

    def level(self, clue):
        top, *bottom = (self.now[name] for name in clue.split("/"))
        return top / bottom[0] if bottom else top

    def named_in(self, text):
        return {each for each in (NONE, *SECTIONS) if self.say[each] in text}


def is_quoted(value, under, number, unit, under_ja, name):
    if under or under_ja:
        return value < float(number) == 0.1
    return unit == "VA"["I" in name] and float(number) == pytest.approx(value, rel=0.0051)


@cache
def healthy_circuits(circuit_type):
    random = np.random.default_rng(circuit_type)
    shown = metered(random, solve(*draw(random, circuit_type, NONE, NONE, 500)).magnitudes())
    return dict(zip(READINGS, np.maximum(shown, 0.1).T, strict=True))


def beyond_health(case, clue, limit, sign):
    """The clue is past the limit, and fresh healthy circuits are not."""
    name = re.match(r"[A-Za-z/]+", clue)[0]
    limit = float(re.match(NUMBER, limit)[0])
    usual = case._replace(now=healthy_circuits(case.type)).level(name)
    return sign * (case.level(name) - limit) > 0 and np.mean(sign * (usual - limit) > 0) < 0.01


def headline(case, headline, readings):
    return headline == case.say[f"{case.verdict.section}_{case.verdict.mode}"] and readings


def rules_out(case, clue, causes):
    """It never rules out what the verdict names, or a candidate as a whole."""
    say, (section, mode, candidates, _) = case.say, case.verdict
    listed = re.split(f"{say['comma']}|{say['and']}", causes)
    kept = [say[each] for each in candidates]
    if section not in (None, NONE):
        kept.append(say[f"{mode}_in"].format(section=say[section]))
    return not set(kept) & set(listed)


def shares(case, point):
    names = READINGS[2 * int(point[1]) - 2 :][:2]
    return [case.now[name] / max(case.healthy[name], 0.1) for name in names]


def maybe(case, modes):
    others = {mode for section, mode in CAUSES if section == case.verdict.section}
    named = {mode for _, mode in CAUSES[1:] if case.say[mode] in modes}
    return named and named <= others - {case.verdict.mode}


def taken(case):
    return [value for value in case.now.values() if not math.isnan(value)]


# What must be true for each sentence to be said.
CLAIMS = {
    "rules_out": rules_out,
    "too_low": lambda case, clue, limit: beyond_health(case, clue, limit, -1),
    "too_high": lambda case, clue, limit: beyond_health(case, clue, limit, 1),
    "under_pickup": lambda case, amount, pickup: (
        case.now["Vr"] < int(pickup) == TYPES[case.type].ratio
    ),
    "point_holds": lambda case, point, changes: np.nanmax(shares(case, point)) >= 0.8,
    "point_fell": lambda case, point, changes: np.max(shares(case, point)) < 0.7,
    "point": lambda case, point, changes: case.healthy,
    "untypical": lambda case, type: case.healthy and int(type) == case.type,
    "no_fit": lambda case, readings: not case.verdict.candidates,
    "check_type": lambda case: not case.verdict.candidates and not case.healthy,
    "check_healthy": lambda case: case.healthy and case.verdict.section is None,
    "two_faults": lambda case: not case.verdict.candidates,
    "also_fits": lambda case, sections: case.named_in(sections) == {*case.verdict.candidates[1:]},
    "fits": lambda case, sections: case.named_in(sections) == {*case.verdict.candidates},
    "measure": lambda case, readings: (
        re.findall(NAME, readings) == [name for name in READINGS if math.isnan(case.now[name])]
    ),
    "maybe": maybe,
    "check_supply": lambda case: "send_room" in case.verdict.candidates and not case.healthy,
    "little_current": lambda case: case.now["Ir"] < 0.1,
    "look_at_relay": lambda case: NONE in case.verdict.candidates,
    "yet_up": lambda case: case.relay == "up" and case.verdict.section != NONE,
    "yet_down": lambda case: case.relay == "down" and case.verdict.section == NONE,
    "all_dead": lambda case: max(taken(case)) < 0.1,
    "train": lambda case: "rail" in case.verdict.candidates,
    "headline": headline,
}


@cache
def patterns(language):
    say = words_in(language, WORDS_FILE)
    headlines = "|".join(re.escape(say[f"{section}_{mode}"]) for section, mode in CAUSES)
    any_text = r"(?:(?!\. |。).)+?"
    return {
        key: re.compile(
            re.sub(
                r"\\{(\w+)\\}",
                lambda blank: (
                    f"(?P<{blank[1]}>{headlines if blank[1] == 'headline' else any_text})"
                ),
                re.escape(say[key]),
            )
            + f"(?:{say['between_sentences']}|$)"
        )
        for key in CLAIMS
    }


def check_numbers(case, sentence):
    """Each reading, healthy reading and ratio that the sentence quotes."""
    quoted = (
        rf"{NAME} (?:reads |is |が |は )?{AMOUNT}(?: \(healthy: {AMOUNT}|\uff08正常値 {AMOUNT})?"
    )
    for name, *groups in re.findall(quoted, sentence):
        assert is_quoted(case.now[name], *groups[:4], name), sentence
        for healthy in (each for each in (groups[4:8], groups[8:]) if each[1]):
            assert is_quoted(case.healthy[name], *healthy, name), sentence
    ratio = rf"([A-Za-z]+/[A-Za-z]+) (?:is|が) ({NUMBER})"
    for clue, number in re.findall(ratio, sentence):
        assert float(number) == pytest.approx(case.level(clue), rel=0.051), sentence
    return re.sub(f"{ratio}|{quoted}", "", sentence)


def check(case, language):
    """Yields each sentence's key. A sentence with no claim in the table fails."""
    text = case.verdict.because
    while text:
        matches = ((key, each.match(text)) for key, each in patterns(language).items())
        key, found = next(((key, each) for key, each in matches if each), (None, None))
        assert found, text
        assert CLAIMS[key](case, **found.groupdict()), (found[0], case[:5])
        unchecked = check_numbers(case, found[0])
        if key not in ("too_low", "too_high", "under_pickup", "untypical", "all_dead"):
            assert not re.search(r"(?<![P\d])\d(?! か所)", unchecked), found[0]
        text = text[found.end() :]
        yield key


@cache
def batches():
    """Types, readings, relays and healthy readings: sound, failed, with gaps, and senseless."""
    random = np.random.default_rng(31)
    partial, joints = simulated(31, 3, CAUSES, partial=True), read_rows(JOINTS)
    found = [(joints.types, joints.readings, joints.relays, None)]
    for cases in partial, simulated(32, 1), of_other_types(33, 1):
        gaps = np.where(random.random(cases.readings.shape) < 0.25, np.nan, cases.readings)
        for readings in cases.readings, gaps, random.permuted(cases.readings, axis=1):
            relays = random.choice(["", "down", "down", "up"], len(readings)).tolist()
            known = [None, cases.healthy] if cases.types.all() else [cases.healthy]
            found += [(cases.types, readings, relays, healthy) for healthy in known]
    return found


@pytest.mark.requirement("K10")
@pytest.mark.parametrize("language", LANGUAGES)
def test_every_sentence_is_borne_out_by_its_numbers(language):
    said = Counter()
    for types, readings, relays, healthy in batches():
        for row, verdict in enumerate(locate(types, readings, relays, healthy, language)):
            now = dict(zip(READINGS, readings[row], strict=True))
            then = None if healthy is None else dict(zip(READINGS, healthy[row], strict=True))
            case = Case(
                int(types[row]), now, then, relays[row], verdict, words_in(language, WORDS_FILE)
            )
            said.update(check(case, language))
    assert said.keys() == CLAIMS.keys()


def test_no_headline_says_anything_of_a_reading():
    for section, mode in CAUSES:
        assert not re.search(
            "volt|current|power|nothing", words_in("en", WORDS_FILE)[f"{section}_{mode}"]
        )
        assert not re.search("電流|電圧が|電圧は", words_in("ja", WORDS_FILE)[f"{section}_{mode}"])


@pytest.mark.parametrize(
    "sentence",
    [
        "Almost no voltage leaves it (Vs 19.9 V).",
        "Vs reads 10 V, which rules out the rail.",
        "Vs reads 19.9 V, which rules out the send cable.",
        "Vs reads 19.9 V, where a healthy circuit of this type gives at least 25 V.",
        "Vs/Is is 3.1 ohm (Vs 19.9 V, Is 0.64 A), which rules out the rail.",
        "A healthy relay can draw less current than a measurer shows.",
    ],
)
def test_a_false_sentence_is_caught(sentence):
    now = dict.fromkeys(READINGS, 0.64) | {"Vs": 19.9}
    verdict = Verdict("send_cable", "open", ["send_cable"], sentence)
    with pytest.raises(AssertionError):
        list(check(Case(6, now, None, "", verdict, words_in("en", WORDS_FILE)), "en"))
