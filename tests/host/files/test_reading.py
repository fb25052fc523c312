"""Bytes become the text that was saved, or a refusal, or a note that names the encoding."""

import codecs
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from railbench.errors import InputError
from railbench.files.reading import read_text, text_of

_JAPANESE = "東京信号場内軌道回路①×〃℃※→あアｶﾅ１,=\n 21T"  # noqa: RUF001


@given(st.text(_JAPANESE) | st.text(st.characters(codec="utf-8", exclude_characters="\0\r\ufeff")))
@example("")
@example("# coding: cp932\n東京")
@example("+/v8")  # UTF-7's mark
def test_unicode_is_never_refused_or_misread(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert text_of(Path("f"), text.encode(encoding)) == text


@pytest.mark.parametrize("text", ["東", "ｶﾅ", "×", "〃", "①,②", "Ω", "10²", "a" * 9000 + "信号"])  # noqa: RUF001
def test_short_utf_8_is_read_with_no_note(text, capsys):
    assert text_of(Path("f"), text.encode()) == text
    assert not capsys.readouterr().err


@pytest.mark.parametrize("text", ["東", "①,〃,※", "髙崎", "a" * 9000 + "信号"], ids=len)
def test_shift_jis_is_read_and_named_once(tmp_path, capsys, text):
    (path := tmp_path / "f.csv").write_text(text, "cp932")
    assert read_text(path, 10_000) == read_text(path, 10_000) == text
    assert capsys.readouterr().err.count("f.csv: not UTF-8, so read as Shift_JIS") == 1


def test_windows_1252_never_passes_in_silence(tmp_path, capsys):
    text_of(tmp_path, 'name = "Gerät"'.encode("cp1252"))
    assert "read as Shift_JIS" in capsys.readouterr().err


@pytest.mark.parametrize(
    "data",
    ['"café"'.encode("cp1252"), "a".encode("utf-32"), codecs.BOM_UTF8 + "東".encode("cp932")],
)
def test_other_bytes_are_refused(data):
    with pytest.raises(InputError, match=r"f: not text in .* Save it as UTF-8"):
        text_of(Path("f"), data)
