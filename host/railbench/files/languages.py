"""The languages that railbench speaks, and the one reader of its words.toml files."""

import tomllib
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "ja")


@cache
def read_words(path: Path) -> dict[str, dict[str, str]]:
    """For each key of the file, its text in each language."""
    return tomllib.loads(path.read_text(encoding="utf-8"))
