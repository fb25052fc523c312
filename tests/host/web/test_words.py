import re
import tomllib

import pytest

from railbench.languages import LANGUAGES, words_in
from railbench.monitor.kinds import Kind, Severity
from railbench.track.analyser.episodes import Kind as EpisodeKind
from railbench.track.locator.reasons import WORDS_FILE
from railbench.track.names import CAUSES, NONE, SECTIONS, TYPES
from railbench.web.pages import STATIC, TEMPLATES
from railbench.web.words import FOLDER
from railbench_protocol import Alarm, Fault, Mode
from railbench_protocol.atc import Brake, Cause, Vote
from railbench_protocol.measurer import Flaw

FILES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(FOLDER.iterdir())}
SOURCES = sorted([*STATIC.rglob("*.js"), *TEMPLATES.rglob("*.html")])
JAPANESE = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]")


@pytest.mark.parametrize("name", FILES)
def test_every_word_is_in_both_languages_with_the_same_blanks(name):
    for key, texts in FILES[name].items():
        assert tuple(texts) == LANGUAGES, key
        assert all(texts.values()), key
        english, japanese = (set(re.findall(r"\{(\w+)\}", text)) for text in texts.values())
        assert english == japanese, key
        if re.search(r"[a-z]{4}", re.sub(r"\{\w+\}", "", texts["en"])):
            assert JAPANESE.search(texts["ja"]), key


def test_every_word_that_a_page_uses_is_defined():
    defined = {key for words in FILES.values() for key in words}
    used = {
        (path.name, key)
        for path in SOURCES
        for key in re.findall(r"""\bt\(["'](\w+)["'][,)]""", path.read_text("utf-8"))
    }
    assert len(used) > 10
    assert {(name, key) for name, key in used if key not in defined} == set()


def test_no_script_or_template_takes_text_for_markup():
    unsafe = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\|\s*safe\b")
    assert [path.name for path in SOURCES if unsafe.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("path", "preferred", "language"),
    [
        ("/", "", "en"),
        ("/", "ja-JP,en;q=0.5", "ja"),
        ("/", "fr, ja;q=0.8", "ja"),
        ("/?lang=en", "ja", "en"),
        ("/?lang=../frame", "de", "en"),
    ],
)
def test_the_language_is_the_one_asked_for(client, path, preferred, language):
    page = client.get(path, headers={"accept-language": preferred})
    assert f'<html lang="{language}">' in page.text


def test_a_chosen_language_is_remembered(client):
    client.get("/?lang=ja")
    assert '<html lang="ja">' in client.get("/").text


def spelt(codes):
    return [each.name.lower() for each in codes]


@pytest.mark.parametrize(
    ("page", "prefix", "names"),
    [
        ("station", "alarm", spelt(Kind) + spelt(Alarm)),
        ("station", "severity", spelt(Severity)),
        ("station", "mode", spelt(Mode)),
        ("station", "cause", spelt(Fault)[1:]),
        ("track", "type", TYPES),
        ("track", "section", (NONE, *SECTIONS)),
        ("track", "mode", [mode for _, mode in CAUSES[1:]]),
        ("track", "kind", list(EpisodeKind)[1:]),
        ("track", "flaw", spelt(Flaw)),
        ("atc", "cause", spelt(Cause)),
        ("atc", "vote", spelt(Vote)),
        ("atc", "brake", spelt(Brake)),
    ],
)
def test_every_code_that_equipment_can_give_has_a_word(page, prefix, names):
    assert {f"{prefix}_{name}" for name in names} - set(FILES[page]) == set()


def test_the_locators_reasons_have_the_same_phrases_and_blanks_in_both_languages():
    english, japanese = (
        {key: set(re.findall(r"\{(\w+)\}", text)) for key, text in words.items()}
        for words in (words_in(language, WORDS_FILE) for language in LANGUAGES)
    )
    assert english == japanese
