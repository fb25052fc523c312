"""What the pages say, in each language: words/NAME.toml has a table for each word.

    [cleared]
    en = "{count} devices cleared"
    ja = "..."

A template says `{{ t("cleared", count=3) }}`, a script `t("cleared", { count: 3 })`, and a route
`words_of("cases", language)("cleared", count=3)`. Every page also has frame.toml's words.
A test fails when a word lacks a language or a blank, or is used and not defined.
"""

from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from railbench.languages import LANGUAGES, Words, words_in

FOLDER = Path(__file__).with_name("words")


def words_of(page: str, language: str) -> Words:
    return words_in(language, FOLDER / "frame.toml", FOLDER / f"{page}.toml")


def language_of(request: Request) -> str:
    """The caller's language: that of `?lang=`, else the last choice, else the browser's."""
    preferred = request.headers.get("accept-language", "").lower().split(",")
    asked = (
        request.query_params.get("lang"),
        request.cookies.get("lang"),
        *(each.strip()[:2] for each in preferred),
    )
    return next((each for each in asked if each in LANGUAGES), LANGUAGES[0])


Language = Annotated[str, Depends(language_of)]
"""Gives a route's parameter the caller's language."""
