"""Refusals of what people type into a case, in English and Japanese."""

from typing import Any

from railbench.errors import InputError
from railbench.investigation import WORDS_FILE
from railbench.languages import words_in


class EntryError(InputError):
    """Something typed cannot be taken. The reason can be given in either language."""

    def __init__(self, key: str, /, **blanks: Any) -> None:
        self._key, self._blanks = key, blanks
        super().__init__(self.said("en"))

    def said(self, language: str) -> str:
        return words_in(language, WORDS_FILE)(self._key, **self._blanks)


class DoubtfulValueError(EntryError):
    """A value is unlikely, and is taken only once it has been confirmed."""


class AmbiguousValueError(DoubtfulValueError):
    """A value can be read in two ways. Each of `meanings` can be typed in its place."""

    def __init__(self, text: str, meanings: list[str]) -> None:
        self.meanings = meanings
        super().__init__("comma", text=text, one=meanings[0], other=meanings[1])
