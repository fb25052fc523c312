import csv
import sqlite3
from contextlib import closing

import pytest

from railbench.cli.track import sessions as track_sessions
from railbench.errors import InputError
from railbench.track.analyser import Heading, Session
from railbench.track.analyser.clock import BoardClock
from railbench.track.analyser.records import Loss
from railbench.track.analyser.report import report, summary
from railbench.track.analyser.timeline import Timeline
from railbench.track.locator import locate
from railbench.track.locator.rows import read_rows
from railbench_protocol.measurer import Flaw
from tests.support.track.sessions import START_MS, entries, session_of


@pytest.fixture
def judged(tmp_path):
    def judge(readings, at_ms=None, **heading):
        with session_of(tmp_path / "s.db", readings, **heading) as session:
            return report(session, Timeline(session), at_ms)

    return judge


@pytest.mark.requirement("K10")
@pytest.mark.parametrize(
    ("story", "expected", "from_s"),
    [
        ("healthy", "none", 0),
        ("healthy broken", "rail open", 4),
        ("healthy train healthy broken", "rail open", 12),
        ("healthy train broken", "rail open", 8),
        ("healthy broken train", "rail open", 4),
        ("healthy broken dead", "rail open", 4),
        ("healthy broken healthy train healthy", "rail open", 4),
        ("healthy broken healthy cut", "receive_cable open", 12),
        ("dead cut", "receive_cable open", 4),
        ("healthy train", "rail short", 4),
    ],
)
def test_the_verdict_is_on_the_time_of_failure(judged, story, expected, from_s):
    verdict = judged(entries(story))["verdict"]
    assert (summary(verdict), verdict["from"]) == (expected, f"2027-01-15T08:00:{from_s:02}Z")


def test_any_moment_can_be_judged(judged):
    state = judged(entries("healthy train broken"), at_ms=START_MS + 5000)
    assert summary(state["verdict"]) == "rail short"


def test_a_circuit_whose_health_cannot_be_read_is_not_called_failed(judged):
    verdict = judged(entries("healthy", 4), circuit_type=4)["verdict"]
    assert (verdict["section"], set(verdict["candidates"])) == (None, {"none", "receive_room"})


@pytest.mark.requirement("K12")
@pytest.mark.parametrize("spoilt", [{"voltage_flaws": Flaw.UNSTEADY}, {"hz": 60}, {"smet": True}])
def test_flawed_and_mistuned_values_are_missing_not_zero(judged, spoilt):
    readings = [
        each._replace(voltage_v=0, **spoilt) if each.point == "P4" else each
        for each in entries("healthy")
    ]
    state = judged(readings)
    assert state["verdict"]["readings"]["Vr"] is None
    assert "none" in state["verdict"]["candidates"]
    assert state["points"]["P4"]["flags"]


def test_a_measurer_that_falls_silent_does_not_end_the_failure(judged):
    readings = entries("healthy cut cut")
    state = judged(e for e in readings if e.point != "P4" or e.time_ms < START_MS + 8000)
    assert [summary(each) for each in state["timeline"]] == ["none", "receive_cable open"]


def test_late_readings_change_the_past(tmp_path):
    readings = list(entries("healthy cut"))
    late = [each for each in readings if each.point == "P4"]
    with session_of(tmp_path / "s.db", set(readings) - set(late)) as session:
        timeline = Timeline(session)
        assert report(session, timeline)["verdict"]["section"] is None
        session.add(late, [], {})
        timeline.reconsider(each.time_ms for each in late)
        assert report(session, timeline)["verdict"]["section"] == "receive_cable"


@pytest.mark.requirement("K8")
def test_a_slow_answer_does_not_move_the_clock():
    clock = BoardClock()
    clock.compare(1000, asked_ms=50_998, answered_ms=51_002)
    clock.compare(1200, asked_ms=51_199, answered_ms=55_000)
    assert clock.place(1200) == pytest.approx(51_200, abs=3)


@pytest.mark.requirement("K8")
def test_drift_during_an_outage_is_spread_over_it():
    clock = BoardClock(last_placed=(1000, 51_000))
    clock.compare(601_000, asked_ms=651_598, answered_ms=651_602)
    for board_ms in range(1200, 601_001, 200):
        assert clock.place(board_ms) == pytest.approx(51_000 + (board_ms - 1000) * 1.001, abs=2)


def test_the_export_keeps_text_as_text_and_shows_gaps(tmp_path):
    loss = Loss("P2", START_MS + 1000, 7, 100, 149, "overflow")
    session_of(tmp_path / "s.db", entries("broken"), '=1+1,"軌道"', losses=[loss]).close()
    track_sessions.export(tmp_path / "s.db", tmp_path / "all.csv")
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 4 * 20 + 1
    assert {row["circuit"] for row in rows} == {'\'=1+1,"軌道"'}
    assert ["50 readings were lost" in row["gap"] for row in rows if row["gap"]] == [True]

    track_sessions.export(tmp_path / "s.db", tmp_path / "aligned.csv", aligned=True)
    _, *columns = read_rows(tmp_path / "aligned.csv")
    assert [verdict.summary for verdict in locate(*columns)] == ["rail open"] * 4

    with pytest.raises(InputError, match="never replaced"):
        track_sessions.export(tmp_path / "s.db", tmp_path / "s.db")


def test_other_files_are_refused_and_left_alone(tmp_path):
    heading = Heading("21T", 5, 50)
    (tmp_path / "text").write_text("type,Vs\n" * 50)
    session_of(tmp_path / "type6", [], circuit_type=6).close()
    session_of(tmp_path / "later", []).close()
    for name, statement in ("foreign", "CREATE TABLE t (a)"), ("later", "PRAGMA user_version = 2"):
        with closing(sqlite3.connect(tmp_path / name)) as db:
            db.execute(statement)
    causes = {"text": "cannot be read", "type6": "type 6", "later": "format 2", "foreign": "is not"}
    for name, cause in causes.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=cause):
            Session(tmp_path / name, heading)
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(InputError, match="no such session"):
        Session(tmp_path / "absent")
