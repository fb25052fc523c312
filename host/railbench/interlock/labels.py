"""The Japanese of the names that files and programs use, such as a finding's kind."""

from pathlib import Path

from railbench.languages import read_words

_FILE = Path(__file__).with_name("labels.toml")


def label(group: str, name: str, language: str) -> str:
    return read_words(_FILE).get(f"{group}: {name}", {}).get(language, name)
