"""What a release has stored opens whole in every later one. Never change a sample to pass."""

import json
import tomllib

import numpy as np
import pytest

from railbench.applications import load_application
from railbench.boards import BoardSpec
from railbench.errors import InputError
from railbench.files.reading import read_toml, validated
from railbench.interlock.checks.inspection import inspect
from railbench.interlock.circuits.text import netlist_text
from railbench.interlock.design import Design
from railbench.terminal.choosing import described_terminal
from railbench.track.analyser.records import Entry
from tests.support.formats.caps import refusal_of
from tests.support.formats.readers import READERS, SAMPLES, copy_of

SETTINGS = ("station", "keys", "register", "kit", "lab", "monitor", "line")


@pytest.fixture
def read(tmp_path):
    """From a copy, as opening a database may write beside it."""
    return lambda name: READERS[name](copy_of(name, tmp_path))


def assert_holds(found, written, place):
    if isinstance(written, dict):
        for key, value in written.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(written, list):
        for each, value in zip(found, written, strict=True):
            assert_holds(each, value, place)
    elif found == "<secret>":
        assert place.endswith(("password", "community")), place
    else:
        assert found == written or (place.endswith(".keys") and found.endswith(written)), place


def assert_has_every_setting(model, name):
    written = tomllib.loads((SAMPLES / name).read_text(encoding="utf-8"))
    found = model.revealed() if name == "keys.toml" else json.loads(model.model_dump_json())
    assert_holds(found, written, name)


def test_every_sample_is_opened_by_some_test():
    booted = {path.name for path in SAMPLES.glob("flash-*.bin.gz")}
    assert {path.name for path in SAMPLES.iterdir()} == READERS.keys() | booted


@pytest.mark.parametrize("name", [f"{stem}.toml" for stem in SETTINGS])
def test_every_setting_comes_through(read, name):
    assert_has_every_setting(read(name), name)


def test_a_board_file(read):
    assert read("board.toml")["connections"]
    spec = validated(BoardSpec, {"name": "own"} | read_toml(SAMPLES / "board.toml"), "sample")
    assert_has_every_setting(spec, "board.toml")


def test_a_board_that_does_not_suit_an_application_is_named_by_its_file(tmp_path):
    path = copy_of("board.toml", tmp_path)
    path.write_bytes(path.read_bytes().replace(b"shared = 26", b"shared = 25"))
    with pytest.raises(InputError) as caught:
        load_application("measurer").checked_circuit(
            str(path), described_terminal(None, None, None)
        )
    assert str(caught.value).startswith(f"{path}: measurer: the DMA sampler needs")


def test_a_monitors_database(read):
    found = read("monitor.db")
    (alarm,) = found["alarms"]
    assert (alarm["kind"], alarm["source"], alarm["part"]) == ("lamp_broken", "home", "G")
    assert (alarm["cleared"], alarm["acknowledged_by"]) == (None, "night shift")
    assert [event["change"] for event in found["events"]] == ["noted", "raised", "noted"]
    assert len(found["currents"]) == 45 * 2 * 3
    lit = [(lamp, current_ma) for *_, lamp, current_ma, is_lit in found["currents"] if is_lit]
    assert (lit[0], lit[-1]) == (("G", pytest.approx(100, abs=3)), ("Y", pytest.approx(100, abs=3)))


@pytest.mark.parametrize(("name", "position"), [("session.db", (7, 30)), ("session.eml", None)])
def test_an_analysers_session(read, name, position):
    found = read(name)
    assert (found["name"], found["type"], found["hz"], found["position"]) == (
        "21T",
        5,
        50,
        position,
    )
    assert len(found["readings"]) == 120
    assert found["readings"][3] == Entry("P4", 18 * 10**11, 7, 1, 1.5, 0.1875, 120, 0, 0, 0, 50, 0)
    gaps = [(gap["point"], gap["first"], gap["last"], gap["cause"]) for gap in found["gaps"]]
    assert gaps == [("P3", 41, None, "reboot"), ("P2", 1, 9, "overflow")]
    assert [each["section"] for each in found["timeline"]] == ["none", "rail"]


@pytest.mark.parametrize("name", ["session2.db", "session2.eml"])
def test_a_session_with_healthy_readings_and_a_beginning(read, name):
    found = read(name)
    assert (found["name"], found["type"], found["healthy"]["Vs"]) == ("22T", None, 4.31)
    assert (found["began"], found["earlier_readings"]) == ("2027-01-15T08:00:02Z", 40)
    assert len(found["readings"]) == 120
    assert [each["section"] for each in found["timeline"]] == ["none", "rail"]


def test_healthy_track_readings(read):
    assert read("healthy.csv") == (5, pytest.approx((4.3, 2.7, 2.0, 1.4, 1.6, 1.2, 1.5, 0.19)))


def test_an_investigations_cases(read):
    (case,) = read("cases.db")
    assert (case.heading.circuit, case.heading.author, len(case.layout.devices)) == (
        "21T",
        "運転指令",
        16,
    )
    assert (case.revision, len(case.healthy), case.closed, case.staff_at) == (11, 3, True, 10)
    corrected, tested, note = (case.entries[number - 1] for number in (5, 8, 10))
    assert (corrected.replaces, corrected.author) == ((4,), "trackside")
    assert (tested.spot, note.text) == ((9, "voltage", "cut", 9), "wet ballast")
    assert [entry.amount for entry in case.fields["reading", (10, "voltage", "none", 0)]] == [
        (0, 0.1)
    ]


def test_a_users_catalogue(read):
    kinds = {
        name: json.loads(kind.model_dump_json()) for name, kind in read("catalogue.toml").items()
    }
    written = read_toml(SAMPLES / "catalogue.toml")["kinds"]["old-relay"]
    assert_holds(kinds["old-relay"], written, "old-relay")
    assert_holds(kinds["spare-relay"], written | {"name": {"ja": "Spare relay"}}, "spare-relay")


def test_past_inspections(read):
    found = {spot[:2]: value for spot, value in read("inspection.csv").items()}
    assert found == pytest.approx({(1, "voltage"): 24.2, (1, "current"): 1.1, (15, "voltage"): 1.5})


def test_track_readings(read):
    assert [verdict.section for verdict in read("readings.csv")] == ["none", "rail", None]


def test_an_atc_trace(read):
    times_s, speeds_kmh, cabs = read("trace.csv").stretch(0, 100)
    assert (list(times_s), list(speeds_kmh)) == (
        [0, 10.5, 50, 60, 70, 80],
        [200, 161.5, 28, 22, 0, -1],
    )
    assert [tuple(cab) for _, cab in cabs] == [
        *[(10, False, False), (15, False, False), (36, False, True)],
        *[(36, True, False), (26, False, False), (0, False, False)],
    ]


@pytest.mark.parametrize("ending", ["csv", "wav", "cfg", "cff"])
def test_a_recording(read, ending):
    recording = read(f"recording.{ending}")
    volts = recording.values[:40] / (1000 if ending == "wav" else 1)
    assert recording.rate_hz == pytest.approx(1000)
    assert volts == pytest.approx(7 * 2**0.5 * np.sin(np.arange(40) * np.pi / 10), abs=0.01)


@pytest.mark.parametrize(("name", "count"), [("capture.pcap", 20), ("capture.pcapng", 6)])
def test_a_capture_and_so_the_protocol(read, name, count):
    rows = read(name)
    assert [(row["error"], row["mac"]) for row in rows] == [(None, "good")] * count
    assert (rows[0]["kind"], rows[0]["summary"]) == ("control", "#1; R")


def test_a_uf2(read):
    assert read("base.uf2").version == "1.26.0"


def test_a_mutation_plan_and_its_survivors(read):
    (plan, firmware), explained = read("plan.toml"), read("survivors.toml")
    assert_has_every_setting(plan, "plan.toml")
    assert {name: core.lines for name, core in firmware.cores.items()} == {
        "vote": {"app/voter.py": {1}},
        "lamp outputs": {"app/lamp.py": {4, 7, 8}},
    }
    reasons = [(each.kind, each.why) for each in explained.values()]
    assert reasons == [
        ("equivalent", "No byte indexes the extra entry."),
        *2 * [("masked", "The relay drops first.")],
    ]
    unexplained = {mutant.name for mutant in firmware.mutants} ^ explained.keys()
    assert unexplained == {"app/lamp.py Lamp.light: self.pin.on() => pass"}


@pytest.mark.parametrize("name", ["plan.toml", "survivors.toml"])
def test_a_later_mutation_file_is_refused_with_the_advice_to_upgrade(name, tmp_path):
    path = copy_of(name, tmp_path)
    path.write_text("format = 2\nnew = true", encoding="utf-8")
    assert "upgrade" in refusal_of(READERS[name], path).lower()


def test_stated_requirements(read):
    assert [(each.name, each.text, each.group) for each in read("requirements.md").values()] == [
        ("SIG-1", "A broken lamp gives a more restrictive aspect.", "Signals"),
        ("SIG-2", "With no control, it shows R.", "Signals"),
    ]


@pytest.mark.parametrize(
    ("name", "routes", "route", "meaning"),
    [
        ("table.toml", "1RA 1RB 2L", "1RB", ({"21": "R", "22": "N"}, ["21T", "BT"], (), 45)),
        ("table.yml", "0 1 2", "0", ({"point1": "N"}, ["seg1", "seg2"], ("1",), 60)),
        ("table.xlsx", "1RA 1RB 2L", "1RB", ({"21": "R"}, ["21T", "中線T"], ("2L",), 90)),
        (
            "table.csv",
            "2R 3RP 3RQ 3RZ 6L 7L 8R 15L",
            "3RP",
            ({"52": "N"}, ["52T", "PT"], ("3RZ", "6L"), 90),
        ),
    ],
)
def test_an_interlocking_table(read, name, routes, route, meaning):
    table = read(name)
    assert (list(table.routes), table.remarks) == (routes.split(), ())
    found = table.routes[route]
    assert (found.points, found.path, found.locks, found.release_s) == meaning


def test_a_track_plan(read):
    rows = read("layout.toml")
    assert list(rows) == ["1RA", "1RB", "2LW", "3RS"]
    assert (rows["1RB"].points, rows["1RB"].release_s) == ("(21) 22", 120)


def test_a_netlist_reads_back_and_fails_only_for_its_approach_locks_on_one_track(read):
    def statements(text):
        return [line for line in text.splitlines() if line and not line.startswith("#")]

    written = (SAMPLES / "circuits.net").read_text(encoding="utf-8")
    assert statements(netlist_text(read("circuits.net"))) == statements(written)
    inspection = inspect(Design.load(SAMPLES / "table.toml", SAMPLES / "circuits.net"))
    assert inspection.passed.total() == 50
    assert ["on two tracks in order" in each.text for each in inspection.failing] == [True] * 3


@pytest.mark.parametrize("name", [name for name in READERS if name.endswith(".toml")])
def test_every_toml_file_takes_its_format_in_quotes(name, tmp_path):
    path = copy_of(name, tmp_path)
    text = path.read_text(encoding="utf-8")
    assert "format = 1" in text
    path.write_text(text.replace("format = 1", 'format = "1"'), encoding="utf-8")
    READERS[name](path)
