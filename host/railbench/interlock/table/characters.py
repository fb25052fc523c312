"""Normalises the characters of a table, and finds those that are circled or decorated."""

import re
import unicodedata
from functools import cache

from railbench.files.reading import plain_width

CIRCLE = "\u20dd"  # it encloses what stands before it
CIRCLED_NUMBERS = "⓪①-⑳㉑-㉟㊱-㊿➀-➉⑴-⒇"
CIRCLED_LETTERS = "Ⓐ-ⓩ㋐-㋾"
KANA = "ｦ-ﾟァ-ヺー"
KANJI = "々〆\u3400-\u9fff\ufa0e-\ufa29\U00020000-\U0003134f"
HIRAGANA = "ぁ-ゖ"

_CIRCLED = re.compile(f"[{CIRCLED_NUMBERS}{CIRCLED_LETTERS}{CIRCLE}]")
_MEANINGFUL = ("<circle>", "<super>", "<sub>", "<fraction>", "<square>")
# The square brackets of Japanese type, and the selectors of a character's glyph.
_PRINTED = str.maketrans("\u3014\u3015", "[]") | dict.fromkeys(
    (*range(0xFE00, 0xFE10), *range(0xE0100, 0xE01F0))
)


def plain(text: str) -> str:
    """The text in ordinary characters. Circled and other decorated ones are kept."""
    if not text.isascii():
        text = "".join(map(_plain, plain_width(text))).translate(_PRINTED)
    return text.strip()


def uncircled(text: str) -> str:
    return _CIRCLED.sub(lambda found: _inside(found[0]), text)


def is_decorated(character: str) -> bool:
    """Whether it is a letter or number that is raised, enclosed, a fraction or the like."""
    shape = unicodedata.decomposition(character)
    return shape.startswith(_MEANINGFUL) or unicodedata.category(character) in ("No", "Me")


@cache
def _plain(character: str) -> str:
    folded = unicodedata.normalize("NFKC", character)
    hides_number = len(folded) > 1 and any(map(str.isdigit, folded))  # as ㋀ does
    return character if hides_number or is_decorated(character) else folded


def _inside(character: str) -> str:
    if character.isnumeric():
        return str(int(unicodedata.numeric(character)))
    return "" if character == CIRCLE else unicodedata.normalize("NFKC", character)
