"""Locating by a circuit's own healthy readings, and the sessions that hold them."""

import json
import shutil

import pytest

from railbench.cli.track.commands import locate as locate_command
from railbench.errors import InputError
from railbench.track.analyser import Session
from railbench.track.analyser.headings import heading_for
from railbench.track.circuit import Circuit, Fault, energised, solve
from railbench.track.locator import locate_one
from railbench.track.locator.healthy import HealthyFile
from railbench.track.names import NONE, OTHER_TYPE, READINGS, WET_BALLAST
from railbench_hil.benchmarks.locator import of_other_types, sagging, scores, simulated
from tests.support.formats.readers import SAMPLES
from tests.support.stations import in_process

pytestmark = pytest.mark.requirement("K16")

COLUMNS = ",".join(READINGS)
# Far from every type: a large limiter, a small relay, and six times the usual voltage.
ODD = energised(Circuit(6, limiter_ohm=9, relay_ohm=2, rail_m=3000, leak_s_km=0.05), 6)


def values(*fault):
    return solve(ODD, Fault(*fault)).magnitudes().tolist()


def cells(*fault):
    return ",".join(f"{value:.4g}" for value in values(*fault))


@pytest.fixture
def write(tmp_path):
    def written(name, *lines):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return written


@pytest.mark.parametrize(
    ("make", "right"),
    [
        (lambda: simulated(21, 30, partial=True), 99),
        (lambda: sagging(22, 50), 99),
        (lambda: simulated(23, 50, [WET_BALLAST]), 99),
        (lambda: of_other_types(24, 30), 94),
    ],
)
def test_the_scores(make, right):
    cases = make()
    verdicts = cases.located(inspected=True)
    figures = scores("", cases, verdicts, {"right": right, "listed": 99.5})
    assert [figure for figure in figures if not figure.met] == []
    sound = [each for each, true in zip(verdicts, cases.sections, strict=True) if true == NONE]
    assert all(each.section in (NONE, None) and NONE in each.candidates for each in sound)


def test_a_type_that_the_circuit_does_not_bear_out_is_set_aside():
    verdict = locate_one(7, values("receive_cable", "open", 8), healthy=values())
    assert verdict[:3] == ("receive_cable", "open", ["receive_cable"])
    assert "not the readings of a usual type 7" in verdict.because


def test_changes_that_no_fault_makes_fit_nothing():
    verdict = locate_one(OTHER_TYPE, [0, 0, *values()[2:]], healthy=values())
    assert verdict[:3] == (None, None, [])
    assert "Check that the healthy readings are this circuit's" in verdict.because


def test_the_command_needs_no_type_and_finds_each_rows_circuit(write, capsys):
    other = "4.31,2.69,2.02,1.41,1.65,1.24,1.5,0.188"
    healthy = write("h.csv", f"circuit,{COLUMNS}", f"21T,{other}", f"22T,{cells()}")
    joint = cells("send_cable", "open", 30)
    rows = write("r.csv", f"circuit,{COLUMNS}", f"22t,{joint}", f"21T,{other}")
    locate_command(rows, healthy, lang="ja", as_json=True)
    failed, sound = json.loads(capsys.readouterr().out)
    assert (failed["candidates"], sound["candidates"]) == (["send_cable"], ["none"])
    assert failed["because"].startswith("送電ケーブルの断線")
    with pytest.raises(InputError, match="the header lacks type"):
        locate_command(rows)


ONES = "1,1,1,1,1,1,1,1"


@pytest.mark.parametrize(
    ("lines", "name", "message"),
    [
        ([f"21T,5,{ONES},", f"22T,5,{ONES},"], "", "holds several circuits"),
        ([f"21T,5,{ONES},"], "22T", "has no circuit 22T"),
        ([f"21T,6,{ONES},"], "21T", "no row of type 5 for 21T"),
        ([f",,{ONES},", ",,2,1,1,1,1,1,1,1,"], "", "Vs is 1 V on line 2 and 2 V on line 3"),
        ([f",,{ONES},down"], "", "line 2: is no healthy circuit, since its relay is down"),
        ([",,0,0,0,0,0,0,,,"], "", "line 2: is no healthy circuit"),
        ([f",8,{ONES},"], "", "there is no type 8"),
    ],
)
def test_readings_that_may_not_be_this_circuits_in_health_are_refused(write, lines, name, message):
    path = write("h.csv", f"circuit,type,{COLUMNS},relay", *lines)
    with pytest.raises(InputError, match=message):
        HealthyFile(path).of(name, 5)


def test_a_session_carries_its_circuit_for_gather_and_serve(write, tmp_path):
    path, healthy = tmp_path / "s.db", write("h.csv", COLUMNS, "9,1,8,1,7,1,6,")
    heading = heading_for(path, "21T", hz=60, smet=True, healthy_file=healthy)
    Session(path, heading).close()
    assert heading_for(path) == heading == ("21T", 0, 60, True, (9, 1, 8, 1, 7, 1, 6, None))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hz": 50}, "needs --type, or --healthy"),
        ({"circuit_type": 5}, "needs --hz"),
        ({"circuit_type": 5, "hz": 50, "smet": True}, "sends no SMET"),
    ],
)
def test_a_new_session_is_told_what_it_lacks(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        heading_for(tmp_path / "s.db", **options)


@pytest.mark.requirement("K15")
def test_gather_does_not_add_to_another_circuits_session(tmp_path):
    path = shutil.copy(SAMPLES / "session.db", tmp_path / "site.db")
    options = ("--type", "5", "--hz", "50", "--p1", "udp://127.0.0.1:9", "--seconds", "0")
    with pytest.raises(InputError, match="is the session of '21T', not of '22T'"):
        in_process("track", "gather", path, "--name", "22T", *options)
    assert path.read_bytes() == (SAMPLES / "session.db").read_bytes()


def test_a_session_of_format_1_is_carried_on_whole_and_takes_healthy_readings(tmp_path):
    path = shutil.copy(SAMPLES / "session.db", tmp_path / "site.db")
    with Session(path) as earlier:
        readings = list(earlier.entries())
    with Session(path, heading_for(path, healthy_file=SAMPLES / "healthy.csv")) as session:
        session.begin(readings[-1].time_ms + 60_000)
    with Session(path) as later:
        assert (list(later.entries()), later.began_ms) == (readings, None)
        assert later.heading[:3] == ("21T", 5, 50)
        assert later.heading.healthy[0] == pytest.approx(4.3)


def test_another_circuits_readings_do_not_condemn_a_healthy_one():
    now = [1.97, 0.173, 1.9, 0.165, 2.02, 0.166, 1.74, 0.167]
    others = [1.99, 0.355, 1.97, 0.333, 2.0, 0.333, 1.73, 0.33]
    verdict = locate_one(2, now, healthy=others)
    assert (verdict.section, NONE in verdict.candidates) == (None, True)
    assert "Check that the healthy readings are this circuit's" in verdict.because
    assert locate_one(2, now, "down", others).section == "receive_room"


def test_readings_that_would_not_lift_the_relay_are_not_taken_for_healthy(write):
    broken = write("broken.csv", f"type,{COLUMNS}", "5,4.93,2.26,3.12,0.485,0.19,0.142,0.173,0")
    with pytest.raises(InputError, match="line 2: is no healthy circuit of type 5"):
        HealthyFile(broken).of("", 5)
