"""Translates fixed names, such as a finding's kind or a sheet's heading, into Japanese."""

from pathlib import Path

from railbench.languages import read_words

_FILE = Path(__file__).with_name("labels.toml")


def label(group: str, name: str, language: str) -> str:
    return read_words(_FILE).get(f"{group}: {name}", {}).get(language, name)
