import re
import tomllib

import pytest

from railbench.web.pages import STATIC, TEMPLATES
from railbench.web.words import FOLDER, LANGUAGES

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
