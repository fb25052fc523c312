"""`railbench wiring`, its drawings, and the copies of them in the manual."""

import re
import shlex

import pytest

from railbench.errors import InputError
from railbench.station.kinds import KINDS
from tests.support.board_files import own_board
from tests.support.drawings import legible_texts
from tests.support.paths import ROOT
from tests.support.stations import in_process, railbench, railbench_json, write_station

MANUAL = (ROOT / "docs/hardware.md").read_text("utf-8")
DRAWN = re.findall(r"^railbench wiring (.*) --svg (docs/images/\S+)$", MANUAL, re.MULTILINE)


def wiring(*arguments):
    return in_process("wiring", *arguments)


@pytest.mark.parametrize(("options", "image"), DRAWN)
def test_the_manuals_drawings_are_fresh(tmp_path, options, image):
    wiring(*shlex.split(options), "--svg", tmp_path / "new.svg")
    fresh = (tmp_path / "new.svg").read_text("utf-8") == (ROOT / image).read_text("utf-8")
    assert fresh, f"stale. Run: railbench wiring {options} --svg {image}"


@pytest.mark.parametrize(("board", "said"), [("esp32", True), ("pico", False)])
def test_an_esp32_with_no_gate_is_for_a_desk_only(board, said):
    shown = " ".join(wiring("terminal", "--board", board, "--wiring", "starter").split())
    assert ("For LEDs on a desk only" in shown) == said


def test_the_manual_gives_the_command_of_each_drawing():
    shown = {f"docs/{each}" for each in re.findall(r"\]\((images/\S+)\)", MANUAL)}
    assert shown
    assert shown == {image for _, image in DRAWN}


@pytest.mark.parametrize("sides", ["--doubled", "--simplex"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_drawing_is_legible_and_has_every_part_of_the_list(tmp_path, kind, sides):
    path = tmp_path / "sheet.svg"
    table = wiring("terminal", "--board", "esp32-w5500", "--kind", kind, sides, "--svg", path)
    drawn = {text.split()[0] for text in legible_texts(path)}
    listed = set(re.findall(r"\b(?:[RCDUQKFSM]|LP|PS)\d+\b", table.split("references")[1]))
    assert len(listed) > 40
    assert listed <= drawn


def test_users_text_stays_text(tmp_path):
    name = "<script>&[bold]" + "信号" * 90
    table = {
        "kind": "io",
        "A": "COM3",
        "outputs": ["</text>\x1b\uffff", "長" * 99],
        "inputs": ["&"],
    }
    station = write_station(tmp_path, {name: table})
    printed = wiring("terminal", "--station", station, "--svg", tmp_path / "sheet.svg")
    drawn = legible_texts(tmp_path / "sheet.svg")
    assert name in printed
    assert name in "".join(drawn)
    assert {"</text>\ufffd\ufffd", "S1 &"} <= set(drawn)


@pytest.mark.parametrize(
    ("board", "expected"),
    [
        ("pico", {"DRIVE0": (2, "4"), "SENSE": (27, "32"), "RESET": (None, "30")}),
        ("esp32-w5500", {"DRIVE0": (25, "J2-9"), "ETH_CS": (5, "J3-10"), "RESET": (None, "J2-2")}),
    ],
)
def test_json_gives_gpio_and_header_pin(board, expected):
    listed = railbench_json("wiring", "terminal", "--board", board)["connections"]
    found = {each["net"]: (each["gpio"], each["header_pin"]) for each in listed}
    assert {net: found[net] for net in expected} == expected


def test_a_stations_terminal_on_a_users_board_of_unknown_header(tmp_path):
    board = own_board(tmp_path, "pico", {"pins.header": None, "enable": 22})
    options = ("--station", ROOT / "examples/station.toml", "--terminal", "crossover")
    found = railbench_json("wiring", "terminal", *options, "--board", board)
    assert found["title"] == "crossover: point, doubled, full wiring"
    assert [each["gpio"] for each in found["connections"] if each["net"] == "ENABLE"] == [22]
    assert {each["header_pin"] for each in found["connections"]} == {None}
    assert sum(part["value"] == "contact" for part in found["netlist"]) == 4


def test_a_refused_map_exits_2_and_draws_nothing(tmp_path):
    board = own_board(tmp_path, "esp32", {"enable": 12})
    done = railbench("wiring", "terminal", "--board", board, "--svg", tmp_path / "a.svg", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "terminal.enable: GPIO 12 is a strapping pin" in done.stderr
    assert not (tmp_path / "a.svg").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("terminal", "which board?"),
        ("toaster --board pico", "no application 'toaster'"),
        ("terminal --board pico9", "no board 'pico9'"),
        ("terminal --board absent.toml", "cannot be read"),
        ("terminal --board pico --kind lamp", "no kind 'lamp'"),
        ("terminal --board pico --wiring some", "no wiring 'some'"),
        ("terminal --board pico --wiring starter --doubled", "for one board"),
        ("terminal --board pico --wiring starter --kind point", "cannot detect a point"),
        ("terminal --board pico --terminal one", "Add --station"),
        ("terminal --board pico --svg .", "not a plain file"),
        ("terminal --board pico --svg absent/a.svg", "its folder does not exist"),
        ("terminal --station station.toml", "which terminal?"),
        ("terminal --station station.toml --terminal three", "no terminal 'three'"),
        ("terminal --station station.toml --terminal one --simplex", "Leave out"),
        ("terminal --station station.toml --terminal one --board pico", "not pico"),
        ("terminal --station station.toml --terminal one --svg station.toml", "is an input"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    station = write_station(tmp_path, {"one": {"A": "COM3"}, "two": {"A": "COM4"}})
    with pytest.raises(InputError, match=re.escape(words)):
        wiring(*arguments.split())
    assert list(tmp_path.iterdir()) == [station]
