"""Finding the faulty device of a track circuit from meter readings (V1 to V10)."""

from pathlib import Path

WORDS_FILE = Path(__file__).with_name("words.toml")
