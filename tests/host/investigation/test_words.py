import re
import tomllib
from typing import get_args

from railbench.investigation import WORDS_FILE
from railbench.investigation.readings import Status
from railbench.investigation.rules import Rule
from railbench.languages import LANGUAGES

WORDS = tomllib.loads(WORDS_FILE.read_text("utf-8"))


def test_every_word_is_in_both_languages_with_the_same_blanks():
    for key, texts in WORDS.items():
        assert tuple(texts) == LANGUAGES, key
        english, japanese = (set(re.findall(r"\{(\w+)\}", text)) for text in texts.values())
        assert english == japanese, key


def test_every_word_that_is_used_is_defined():
    sources = [*WORDS_FILE.parent.glob("*.py"), WORDS_FILE.with_name("report.html")]
    call = re.compile(r'\b(?:say|t|EntryError|DoubtfulValueError)\("(\w+)"[,)]')
    used = {key for path in sources for key in call.findall(path.read_text("utf-8"))}
    used |= {f"rule_{rule}" for rule in get_args(Rule)} | {f"status_{s}" for s in get_args(Status)}
    assert len(used) > 50
    assert used - WORDS.keys() == set()
