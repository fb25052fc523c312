"""What the sheets and the report say: English where it is made, and Japanese in words/*.toml.

    phrase("{route} waits for point {point}", route.name, name)

The values fill the blanks in the order of their first use. The English template is the key of its
Japanese, and a test fails for one that has none.
"""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, LiteralString

from railbench.files.languages import read_words

FOLDER = Path(__file__).with_name("words")


class Phrase(str):
    """English text that can also be said in another language. A blank may hold another phrase."""

    __slots__ = ("template", "values")
    template: str
    values: tuple[Any, ...]


def phrase(template: LiteralString, *values: object) -> Phrase:
    made = Phrase(_numbered(template, template).format(*values))
    made.template, made.values = template, values
    return made


def listed(phrases: Iterable[str]) -> Phrase:
    """The phrases with commas between them."""
    parts = tuple(phrases)
    made = Phrase(", ".join(parts))
    made.template, made.values = "", parts
    return made


def said(text: str, language: str) -> str:
    """A phrase in that language. Any other text, such as a name, stays as it is."""
    if language == "en" or not isinstance(text, Phrase):
        return text
    values = [said(value, language) for value in text.values]
    if not text.template:
        return "、".join(values)
    return _numbered(_words()[text.template][language], text.template).format(*values)


def blanks_in(template: str) -> list[str]:
    return list(dict.fromkeys(name for _, name, _, _ in Formatter().parse(template) if name))


def label(group: str, name: str, language: str) -> str:
    """A name that files and programs use, such as a finding's kind, in that language."""
    return read_words(FOLDER / "labels.toml").get(f"{group}: {name}", {}).get(language, name)


@cache
def _numbered(text: str, template: str) -> str:
    """The text with each blank's name replaced by its place in the template."""
    for place, name in enumerate(blanks_in(template)):
        text = re.sub(rf"{{{name}\b", f"{{{place}", text)
    return text


@cache
def _words() -> dict[str, dict[str, str]]:
    return {key: texts for path in FOLDER.glob("*.toml") for key, texts in read_words(path).items()}
