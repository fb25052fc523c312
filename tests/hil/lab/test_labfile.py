import pytest

from railbench.errors import InputError
from railbench_hil import Unavailable
from railbench_hil.lab.choice import StandRequest, choose_stand
from railbench_hil.lab.labfile import load_lab
from tests.support.paths import ROOT

EXAMPLE = ROOT / "examples" / "lab.toml"
GOOD = """format = 1
[stands.desk]
board = "pico"
wired = ["loads"]
A = { console = "E661", rig = "COM4" }
"""


def loaded(folder, text, encoding="utf-8"):
    (folder / "lab.toml").write_text(text, encoding=encoding)
    return load_lab(folder / "lab.toml")


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("format = 1", "format = 2", "format: this railbench reads format 1"),
        ("format = 1", "", "format: this setting is missing"),
        ('"pico"', '"uno"', "stands.desk.board: there is no board 'uno'"),
        ('"loads"', '"lods"', "stands.desk.wired.0: there is no wire 'lods'. Choose from: loads"),
        ("wired", "wirde", "Did you mean 'wired'?"),
        ('"COM4"', '"e661"', "stands.desk.A.rig: is the same as stands.desk.A.console"),
        ('"COM4"', '"udp://127.0.0.1:1"', "stands.desk.A.rig: this is reached over USB"),
        (" }", ', link = "COM5" }', "stands.desk.A.link: write udp://"),
        (" }", ', link = "udp://127.0.0.1:1" }', "a pico has no network"),
        (', rig = "COM4"', "", "stands.desk.A.rig: this setting is missing"),
        ("wired", 'rig_board = "esp32"\nwired', "stands.desk.rig_board: esp32: has too few"),
        ("format = 1", "format = 1\n" + "#" * 5_000_000, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_lab_file_gets_one_message_that_names_the_place(tmp_path, old, new, told):
    with pytest.raises(InputError, match=r"lab\.toml: ") as caught:
        loaded(tmp_path, GOOD.replace(old, new))
    assert told in str(caught.value)


def test_a_file_as_windows_saves_it_in_any_case_reads_the_same(tmp_path):
    shouted = GOOD.replace("loads", "LOADS").replace("board", "Board").replace("A =", "a =")
    assert loaded(tmp_path, shouted.replace("\n", "\r\n"), "utf-16") == loaded(tmp_path, GOOD)


@pytest.mark.parametrize(
    ("need", "taken", "stand"),
    [
        (StandRequest(None), [], "main"),
        (StandRequest(None, "full", "AB", udp=True), ["main"], "second"),
        (StandRequest("ESP32", loads=True), [], "esp32"),
    ],
)
def test_the_first_free_stand_that_fits_is_taken(need, taken, stand):
    assert choose_stand(load_lab(EXAMPLE), need, taken) == stand


@pytest.mark.parametrize(
    ("need", "told"),
    [
        (StandRequest(None, sides="AB"), "desk has no side B"),
        (StandRequest(None, udp=True), "desk has no UDP link"),
        (StandRequest("esp32"), "desk has no esp32"),
        (StandRequest(None, "starter"), "desk lacks the starter wiring"),
        (StandRequest(None, loads=True), "desk lacks the rig's loads"),
    ],
)
def test_what_a_lab_lacks_is_named(tmp_path, need, told):
    with pytest.raises(Unavailable, match=told):
        choose_stand(loaded(tmp_path, GOOD.replace('"loads"', "")), need, [])
