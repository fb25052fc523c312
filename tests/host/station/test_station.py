import codecs
import re

import pytest

from railbench.errors import InputError
from railbench.files.reading import MAX_TOML_BYTES, choose
from railbench.station import Station, TerminalSpec, load_station
from railbench.station.heads import HEADS
from tests.support.paths import ROOT
from tests.support.stations import railbench, railbench_json

HOME = '[terminals.home]\nid = 101\nkind = "colour-light"\nA = "udp://127.0.0.1:47101"\n'
GOOD = f'format = 1\nname = "東京"\n{HOME}'


def load(folder, content):
    path = folder / "station.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_station(path)


def with_link(url):
    return GOOD.replace("udp://127.0.0.1:47101", url)


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        codecs.BOM_UTF16_BE + GOOD.encode("utf-16-be"),
        GOOD.encode("cp932"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("kind", "Kind").replace("A =", "a =").replace("terminals", "TERMINALS"),
        GOOD.replace("colour-light", " Colour-Light "),
        with_link(" udp://127.0.0.1:47101 "),
        GOOD.replace("= 101", '= "101"').replace("format = 1", 'format = "1"'),
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them_read_alike(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, GOOD)


BAD_FILES = [
    ("", "format: this setting is missing"),
    (b"\xff\x00\x81\x00\x00\x00\x01", "not text"),
    ("#" * MAX_TOML_BYTES + "#", "larger than the limit"),
    ("a = " + "[" * 5000, "nest too deeply"),
    (GOOD + "id 5", "line 7"),
    (GOOD.encode("utf-16-be"), "UTF-16 with a byte order mark"),
    (f"```toml\n{GOOD}```\n", "Remove the lines of ```"),
    (GOOD.replace("id = 101", "id\u3000= 101"), "U+3000 is a full-width character"),
    (GOOD.replace("id = 101", "id = 1\uff101"), "U+FF10 is a full-width character"),
    (GOOD.replace('"東京"', "\u201cx\u201d"), "straight quotes"),
    ('keys = "C:\\Users\\k.toml"\n' + GOOD, "single quotes"),
    (GOOD.replace("format = 1", "format = 2\nnew = 1"), "reads format 1, not 2"),
    (GOOD.replace("format = 1", "format = true"), "format: this should be a whole number"),
    ("format = 1\n[terminals]", "terminals: this is empty"),
    ("format = 1\n[[terminals]]\nid = 1", "[terminals.NAME]"),
    (GOOD + "stirct = true", "terminals.home.stirct: unknown setting. Did you mean 'strict'"),
    (GOOD + "ID = 102", "'id' is given twice"),
    (GOOD + 'name = "away"', "Remove 'name'"),
    (GOOD.replace(".home", '.""'), "may not be empty"),
    (GOOD.replace("101\n", "0\n", 1), "terminals.home.id"),
    (GOOD.replace("101\n", "1\n", 1), "same id as logic"),
    (GOOD.replace("colour-light", "semaphore"), "Choose from: colour-light"),
    (GOOD + "machines = 2", "'machines' does not apply"),
    (GOOD + 'board = "pico"', "has no network"),
    (GOOD + 'B = "udp://127.0.0.1:47101/"', "same link"),
    (GOOD + HOME.replace("home", "HOME"), "same name"),
    (GOOD + 'B = "COM3"\nwiring = "starter"', "for one board"),
    (GOOD + 'lamps = ["R"]', "both 'lamps' and 'aspects'"),
    (GOOD + 'lamps = ["R", "G"]\naspects = {G = ["G"], R = ["R"]}', "most restrictive"),
    (GOOD + 'lamps = ["R", "G"]\naspects = {R = ["R"], G = ["Y"]}', "no lamp 'Y'"),
    (GOOD + 'lamps = ["R", "G"]\naspects = {R = ["R"], G = ["R"]}', "no two the same"),
    (GOOD + 'lamps = ["a", "b", "c", "d", "e"]\naspects = {R = ["a"]}', "limit of 4"),
    (GOOD + '[lans.A]\nnetmask = "192.168.1.1"', "is no netmask"),
    (GOOD + "[lans.C]", "lans.C: this should be 'A' or 'B'"),
    *(
        (with_link(url), "is no link")
        for url in (
            *("", "127.0.0.1:47101", "127.0.0.1", "udp:/127.0.0.1:1", "udp://127.0.0.1"),
            *("udp://localhost:1", "udp://0.0.0.0:1", "udp://127.0.0.1:70000", "socket://x"),
            *("tcp://127.0.0.1:1", "spy://COM3?file=notes.txt"),
        )
    ),
]


@pytest.mark.parametrize(("content", "says"), BAD_FILES, ids=[says for _, says in BAD_FILES])
def test_a_bad_file_gets_one_line_with_its_place_and_cause(tmp_path, content, says):
    with pytest.raises(InputError, match=re.escape(says)) as refusal:
        load(tmp_path, content)
    assert str(refusal.value).startswith(str(tmp_path / "station.toml"))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "url", ["COM3", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0", "socket://127.0.0.1:7"]
)
def test_serial_ports_are_links(tmp_path, url):
    assert load(tmp_path, with_link(url)).terminal("HOME").links == {"A": url}


@pytest.mark.parametrize(
    ("kind", "commands"),
    [
        ("colour-light", {"R": 0, "YY": 1, "Y": 2, "YG": 3, "G": 4}),
        ("point", {"hold": 0, "normal": 1, "reverse": 2}),
        ("io", {"off": 0, "out2": 2, "out1,out4": 9}),
    ],
)
def test_commands_and_their_codes_map_both_ways(kind, commands):
    spec = TerminalSpec(name="t", id=2, kind=kind, A="COM3")
    assert {command: spec.code_of(command) for command in commands} == commands
    assert [spec.command_of(code) for code in commands.values()] == list(commands)
    assert spec.command_of(16) is None


def test_check_prints_the_meaning_and_keeps_names_as_text(tmp_path):
    load(tmp_path, GOOD.replace("home", '"[bold]:smile:"'))
    shown = railbench("check", tmp_path / "station.toml").stdout
    assert all(part in shown for part in ("[bold]:smile:", "YG (Y+G) < G", "no keys"))
    terminals = railbench_json("check", ROOT / "examples/station.toml")["terminals"]
    assert (terminals["crossover"]["machines"], terminals["tracks"]["outputs"]) == (2, ["bell"])


def test_check_refuses_a_missing_file_with_status_2(tmp_path):
    done = railbench("check", tmp_path / "none.toml", "--json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_the_manual_has_every_setting_and_aspect_and_a_valid_example(tmp_path):
    page = (ROOT / "docs/station.md").read_text("utf-8")
    settings = [*Station.model_fields, *TerminalSpec.model_fields]
    assert [name for name in settings if not re.search(rf"`\[?{name}\b", page)] == []
    for name, head in HEADS["position-light"].items():
        for aspect, lamps in head.aspects.items():
            assert f"| `{name}` | {aspect} | {', '.join(lamps)} |" in page
    for name, head in HEADS["colour-light"].items():
        assert f"| `{name}` | {', '.join(head.lamps)} | {', '.join(head.aspects)} |" in page
    assert "home" in load(tmp_path, page.split("```toml")[1].split("```")[0]).terminals


def test_among_many_names_the_nearest_are_offered_and_the_rest_counted():
    names = [f"signal-{number}" for number in range(19)] + ["home"]
    with pytest.raises(InputError, match=r"Choose from: home(, signal-\d+){4}, and 15 more\.$"):
        choose("hom", names, "terminal")
