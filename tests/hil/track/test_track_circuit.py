"""The circuit model, four measurers' firmware and the analyser, from end to end."""

import json
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from railbench.errors import InputError
from railbench.track.analyser import Session
from railbench.track.analyser.feed import Identity
from railbench.track.analyser.gathering import Analyser
from railbench.track.analyser.live import LiveAnalyser, find_measurers
from railbench.track.analyser.records import Heading
from railbench.track.analyser.report import summary
from railbench.track.names import POINTS
from railbench_hil.benchmarks.analyser import outage
from railbench_hil.core.errors import BenchError
from railbench_hil.scenarios.track.demo import show_demo
from railbench_protocol.messages import KEY_BYTES

RAILBENCH = [sys.executable, "-m", "railbench"]


def numbers(session, point):
    return [entry.number for entry in session.entries() if entry.point == point]


def unbroken(session):
    runs = [numbers(session, point) for point in POINTS]
    return not session.losses() and all(run == list(range(1, run[-1] + 1)) for run in runs)


@pytest.mark.requirement("K10")
@pytest.mark.parametrize(
    ("circuit_type", "hz", "section", "mode"),
    [(1, 50, "rail", "open"), (2, 60, "send_cable", "short"), (3, 60, "receive_cable", "open")],
)
def test_a_fault_is_named_within_seconds(bench, tmp_path, circuit_type, hz, section, mode):
    track = bench.track_circuit(circuit_type, hz=hz)
    analyser = bench.analyser(track, tmp_path / "s.db")
    bench.run(ms=3500)
    assert "none" in analyser.verdict().candidates
    track.fail(section, mode)
    bench.run(ms=4600)
    assert analyser.verdict().section == section


@pytest.mark.requirement("K15")
def test_a_backlog_a_train_and_loose_clips_are_no_faults(bench, tmp_path):
    track = bench.track_circuit(5)

    def unclip(measurers):
        for measurer in measurers:
            measurer.apply(voltage=0, current=0)

    unclip(track.measurers.values())
    bench.run(ms=3000)
    track.mend()
    bench.run(ms=1000)
    analyser = bench.analyser(track, tmp_path / "s.db")
    bench.run(ms=3000)
    track.pass_train(6)
    bench.run(ms=10_000)
    assert analyser.verdict().section == "none"
    track.fail("rail", "open", ohm=20, at=0.6)
    bench.run(ms=3000)
    track.measurers["P1"].fail("fuse 2", "open")  # an open lead, as with a clip that is off
    bench.run(ms=3000)
    unclip(track.measurers.values())
    track.measurers["P1"].mend()
    bench.run(ms=4500)
    state = analyser.report()
    assert [summary(each) for each in state["timeline"]] == [
        *("none", "train", "none", "rail open", "clips off at P1", "clips off, or no supply")
    ]
    assert (summary(state["verdict"]), state["verdict"]["until"]) == ("rail open", None)
    assert state["earlier_readings"] > 0
    assert unbroken(analyser.session)


def test_mistuned_measurers_are_tuned_and_give_no_false_verdict(bench, tmp_path):
    track = bench.track_circuit(6, hz=60)
    for measurer in track.measurers.values():
        measurer.tune(50)
    analyser = bench.analyser(track, tmp_path / "s.db")
    bench.run(ms=5000)
    assert {entry.hz for entry in analyser.session.entries()} == {50, 60}
    assert [each["section"] for each in analyser.report()["timeline"]] == ["none"]


def test_a_mistuned_measurer_with_no_key_is_reported_and_left_alone(bench, tmp_path):
    measurer, socket = bench.measurer(keyed=False, link="udp"), bench.lan("A").socket()
    session = Session(tmp_path / "s.db", Heading("s", 6, 60))
    analyser = Analyser(session, {"P1": Identity()})
    live = LiveAnalyser(analyser, SimpleNamespace(lost={}), {"P1": ""}, lambda: bench.now_ms / 1000)
    for _ in range(30):
        for _, frame in analyser.requests(live.now_ms()):
            socket.send(frame, measurer)
        bench.run(ms=50)
        while socket.received:
            analyser.receive("P1", socket.received.pop(0).data, live.now_ms())
    session.close()
    assert "over its USB port" in live.notes()["P1"]
    assert measurer.status().tuning == 0


@pytest.mark.requirement("K7")
@pytest.mark.requirement("K8")
def test_an_analyser_killed_on_a_bad_link_has_all_that_it_acknowledged(bench, tmp_path):
    track, lan = bench.track_circuit(), bench.lan("A")
    analyser = bench.analyser(track, tmp_path / "s.db")
    for alive_ms in (2900, 1450, 1990):
        for fault in (lan.drop, lan.duplicate, lan.reorder):
            fault(0.5)
        bench.run(ms=alive_ms)
        analyser.kill()
        lan.mend()
        told = {point: each.status().acknowledged for point, each in track.measurers.items()}
        analyser.start()
        assert all(analyser.session.counts().get(point, 0) >= told[point] for point in POINTS)
    bench.run(ms=2100)
    assert max(told.values()) > 0
    assert unbroken(analyser.session)


@pytest.mark.requirement("K7")
@pytest.mark.requirement("K8")
def test_an_outage_loses_nothing_and_drifting_clocks_stay_aligned():
    """`railbench benchmark analyser` runs the whole ten minutes. Here worse crystals stand in."""
    assert [figure for figure in outage(outage_s=40, drift_ppm=4000) if not figure.met] == []


@pytest.mark.requirement("K7")
def test_a_power_cut_is_reported_as_a_gap(bench, tmp_path):
    track = bench.track_circuit()
    analyser, board = bench.analyser(track, tmp_path / "s.db"), track.measurers["P3"].board
    bench.run(ms=3000)
    board.power_off()
    bench.run(ms=1000)
    board.power_on()
    bench.run(ms=3100)
    state = analyser.report()
    assert [(gap["point"], gap["cause"]) for gap in state["gaps"]] == [("P3", "reboot")]
    assert analyser.session.newest("P3").time_ms > bench.now_ms - 1500
    assert {each["section"] for each in state["timeline"]} == {"none"}


def test_a_fault_that_cannot_be_made_is_an_error(bench):
    track = bench.track_circuit(7)
    for impossible in (
        lambda: track.fail("rail", "open", at=2),
        lambda: track.pass_train(0),
        lambda: track.set_return_current(500),
        lambda: bench.track_circuit(8),
    ):
        with pytest.raises(BenchError):
            impossible()


def test_the_demo_passes(capsys, tmp_path):
    assert show_demo(1, None, tmp_path, as_json=True)
    assert json.loads(capsys.readouterr().out)["verdict"]["section"] == "rail"
    with Session(tmp_path / "track.db") as session:
        assert unbroken(session)


def test_the_demo_fails_if_the_measurers_send_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("railbench_hil.scenarios.track.demo._PATIENCE_MS", 0)
    (tmp_path / "main.py").write_text("")
    assert not show_demo(1, tmp_path, None, as_json=True)


def test_a_kit_gives_each_point_its_link_id_and_key(tmp_path):
    kit = tmp_path / "kit.toml"
    kit.write_text('format = 1\nkeys = "k.toml"\n[measurers.p2]\nid = 7\nlink = "COM3"\n')
    (tmp_path / "k.toml").write_text(f'[terminals]\np2 = "{"ab" * KEY_BYTES}"\n')
    urls, identities = find_measurers(kit, None, ["COM4", None, None, None])
    assert urls == {"P1": "COM4", "P2": "COM3"}
    assert identities == {"P1": (0, None), "P2": (7, b"\xab" * KEY_BYTES)}
    with pytest.raises(InputError, match="same link"):
        find_measurers(kit, None, ["COM3", None, None, None])


@pytest.mark.requirement("K8")
def test_a_second_process_gathers_is_killed_and_carries_on(tmp_path):
    kit, db = tmp_path / "kit.toml", tmp_path / "s.db"
    emulate = [*RAILBENCH, "emulate", "track", "--faults", "--json", "--links", kit]
    gather = [*RAILBENCH, "track", "gather", db, "--type", "5", "--hz", "50", "--kit", kit]
    pipes = {"stdout": subprocess.PIPE, "text": True}

    def gather_until(verdict, ending):
        with subprocess.Popen([*gather, "--json"], stderr=subprocess.PIPE, **pipes) as analyser:
            try:
                assert any(line.endswith(f"  {verdict}\n") for line in analyser.stderr)
            finally:
                analyser.send_signal(ending)
            return analyser.communicate()[0]

    with subprocess.Popen(emulate, stdin=subprocess.PIPE, **pipes) as emulator:
        try:
            assert list(json.loads(emulator.stdout.readline())["measurers"]) == list(POINTS)
            gather_until("none", signal.SIGKILL)
            print("track fail rail open 20", file=emulator.stdin, flush=True)
            state = json.loads(gather_until("rail open", signal.SIGINT))
        finally:
            emulator.terminate()
    assert state["verdict"]["candidates"] == ["rail"]
    with Session(db) as session:
        assert unbroken(session)
