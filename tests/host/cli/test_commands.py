"""drive, logic and watch, each in its own process, against scripted peers."""

import json
import os
import signal
import subprocess

import pytest

from railbench.links import Links
from railbench.logic import View
from railbench.logic.diagnosis import why_not_reached
from railbench.logic.polling import StatusPoller
from railbench.station import Keys, TerminalSpec, load_station
from railbench_protocol import (
    Address,
    Alarm,
    Check,
    Condition,
    Control,
    Fault,
    Indication,
    Mode,
    Side,
    StatusRequest,
    Verdict,
)
from tests.support.peers.links import DEADLINE_S, PtyPeer, UdpPeer, blank, needs_pty, wait_for
from tests.support.stations import (
    RAILBENCH,
    drive_until_reached,
    railbench,
    railbench_json,
    write_station,
)

pytestmark = pytest.mark.realtime

LAMPS_BY_RANK = [1, 6, 2, 10, 8]


def obedient(message):
    if isinstance(message, StatusRequest):
        return {"conditions": 0}
    return {"sensed": LAMPS_BY_RANK[message.command]}


def clearings(peer):
    return [each for each in peer.heard if isinstance(each.message, Control) and each.message.clear]


def start(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*RAILBENCH, *map(str, arguments)], text=True, **pipes)


@pytest.mark.parametrize("kind", [UdpPeer, pytest.param(PtyPeer, marks=needs_pty)])
def test_drive_reaches_an_aspect_and_leaves_other_terminals_alone(tmp_path, kind):
    with kind(obedient) as home, UdpPeer() as other:
        station = write_station(tmp_path, {"home": {"A": home.url}, "other": {"A": other.url}})
        assert drive_until_reached(station, "Home", "yg")["home"]["aspect"] == "YG"
    assert other.heard == []


def test_drive_clears_alarms(tmp_path):
    def broken_until_cleared(control):
        broken = {} if clearings(peer) else {"sensed": 2, "broken": 8, "alarms": 1}
        return obedient(control) | broken

    with UdpPeer(broken_until_cleared) as peer:
        station = write_station(tmp_path, {"home": {"A": peer.url}})
        assert drive_until_reached(station, "home", "G", "--clear")["home"]["alarms"] == []


def test_drive_explains_silence_with_status_1(tmp_path):
    with UdpPeer(obedient, key=bytes(32)) as peer:
        station = write_station(tmp_path, {"home": {"A": peer.url}})
        done = railbench("drive", station, "home", "G", "--seconds", 0.3, "--json")
    assert (done.returncode, json.loads(done.stdout)["reached"]) == (1, False)
    assert all(part in done.stderr for part in (peer.url, "with a key", "another ID than 101"))


@pytest.mark.parametrize("command", [("drive", "home", "G"), ("logic",)], ids=lambda each: each[0])
def test_a_terminal_that_is_under_control_is_sent_no_command(tmp_path, command):
    commanded = {"conditions": Condition.IN_CONTROL}
    with UdpPeer(obedient) as a, UdpPeer(lambda _: commanded, Side.B) as b:
        station = write_station(tmp_path, {"home": {"A": a.url, "B": b.url}})
        done = railbench(command[0], station, *command[1:], "--seconds", 1)
    assert (done.returncode, "home: under the control of another" in done.stderr) == (1, True)
    assert {type(each.message) for each in a.heard + b.heard} == {StatusRequest}


def test_drive_waits_out_the_last_command_of_one_that_has_stopped(tmp_path):
    heard = []

    def still_in_control(message):
        heard.append(message)
        alive = len(heard) <= 2
        assert not (alive and isinstance(message, Control))
        return obedient(message) | ({"conditions": Condition.IN_CONTROL} if alive else {})

    with UdpPeer(still_in_control) as peer:
        station = write_station(tmp_path, {"home": {"A": peer.url}})
        assert drive_until_reached(station, "home", "G")["home"]["aspect"] == "G"


def test_drive_refuses_a_bad_command_before_sending(tmp_path):
    with UdpPeer() as peer:
        done = railbench("drive", write_station(tmp_path, {"home": {"A": peer.url}}), "home", "X")
    assert (done.returncode, peer.heard) == (2, [])


@pytest.mark.parametrize(
    ("report", "view", "says"),
    [
        ({"verdict": Verdict.WRONG_PLAN}, {"failed": True}, "Flash it again"),
        ({"verdict": Verdict.STALE}, {"aspect": "G"}, "too late"),
        ({"mode": Mode.FAULTY, "fault": Fault.READBACK}, {"failed": True}, "faulty (readback)"),
        ({}, {"failed": True}, "over 200 ms"),
        ({}, {"alarms": Alarm.LAMP_BROKEN, "broken_lamps": frozenset("G")}, "lamp G broken"),
        ({}, {"aspect": "R"}, "another logic unit"),
    ],
)
def test_each_shortfall_has_its_cause(report, view, says):
    spec = TerminalSpec(name="home", id=101, kind="colour-light", A="COM3")
    sides = {"A": blank(Indication, **{"mode": Mode.NORMAL} | report)}
    assert says in why_not_reached(spec, "G", View(**{"failed": False, "sides": sides} | view))


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_drive_holds_until_ctrl_c(tmp_path):
    with UdpPeer(obedient) as peer:
        station = write_station(tmp_path, {"home": {"A": peer.url}})
        with start("drive", station, "home", "G", "--seconds", DEADLINE_S) as drive:
            assert any(line.endswith("home: G\n") for line in drive.stdout)
            drive.send_signal(signal.SIGINT)
            _, errors = drive.communicate()
    # A loaded machine may have made the very last answer late.
    assert (drive.returncode, errors) == (0, "") or errors.startswith("railbench: home:")


def test_logic_obeys_a_burst_of_lines_and_outlives_bad_ones(tmp_path):
    with UdpPeer(obedient) as one, UdpPeer(obedient) as two:
        station = write_station(tmp_path, {"up home": {"A": one.url}, "clear": {"A": two.url}})
        with start("logic", station, "--seconds", DEADLINE_S) as logic:
            logic.stdin.write("up home purple\n\n# note\nUp  Home G\r\nclear Y\nclear up home\n")
            logic.stdin.flush()
            awaited = {"up home: G\n", "clear: Y\n"}
            while awaited:
                awaited -= {next(logic.stdout).split(" s  ")[1]}
            wait_for(lambda: clearings(one))
            _, errors = logic.communicate("quit\n")
    assert not clearings(two)
    assert logic.returncode == 2
    assert "line 1: up home: there is no aspect 'purple'" in errors


def test_logic_runs_on_after_its_input_ends(tmp_path):
    with UdpPeer(obedient) as peer:
        station = write_station(tmp_path, {"home": {"A": peer.url}})

        def shows_green():
            done = railbench("logic", station, "--seconds", 1, "--json", stdin="home G")
            return json.loads(done.stdout)["terminals"]["home"]["aspect"] == "G"

        wait_for(shows_green)


def test_watch_only_asks_and_shows_each_side(tmp_path):
    status = {"sensed": 2, "current_ma": (0, 98, 0, 0), "broken": 8, "alarms": Alarm.LAMP_BROKEN}
    status |= {"checks_off": Check.AUTHENTICATION, "verdicts": (9, 0, 0, 3) + (0,) * 12}
    with UdpPeer(lambda _: status) as a, UdpPeer(lambda _: None) as b:
        station = write_station(tmp_path, {"home": {"A": a.url, "B": b.url}}, logic={"id": 7})

        def table():
            shown = railbench("watch", station, "--seconds", 0.3).stdout
            return "normal" in shown and shown.splitlines()

        def home():
            shown = railbench_json("watch", station, "--seconds", 0.3)["terminals"]["home"]
            return shown["aspect"] == "Y" and shown

        *_, row_a, row_b = wait_for(table)
        sides = wait_for(home)["sides"]
    for part in ("Y 98", "lamp G broken", "checks off: authentication", "refused: 3 garbage"):
        assert part in row_a
    assert "stale" in row_b
    assert (sides["A"]["verdicts"]["garbage"], sides["B"]["stale"]) == (3, True)
    sent = {(each.source.id, each.destination, type(each.message)) for each in a.heard + b.heard}
    assert sent == {(7, Address(101, Side.BOTH), StatusRequest)}


def test_watch_blames_the_side_link_only_under_control(tmp_path):
    idle = {"conditions": Condition.PARTNER_ALIVE}
    commanded = {"conditions": Condition.PARTNER_ALIVE | Condition.IN_CONTROL}
    with UdpPeer(lambda _: idle) as a, UdpPeer(lambda _: commanded, Side.B) as b:
        station = write_station(tmp_path, {"home": {"A": a.url, "B": b.url}})

        def table():
            shown = railbench("watch", station, "--seconds", 0.3).stdout
            return shown.count("normal") == 2 and shown.splitlines()

        *_, row_a, row_b = wait_for(table)
    assert ["side link down" in row for row in (row_a, row_b)] == [False, True]


def test_a_side_goes_stale_when_silent_replayed_or_swapped(tmp_path):
    with UdpPeer() as peer, Links([peer.url]) as links:
        station = load_station(write_station(tmp_path, {"home": {"A": peer.url}}))
        poller = StatusPoller(station, Keys(), links)

        def cause():
            poller.poll()
            return poller.reading(station.terminal("home"), "A").cause or "fresh"

        for script in (lambda _: None, lambda _: {"nonce": peer.heard[0].message.nonce}):
            wait_for(lambda: cause() == "fresh")
            peer.script = script
            wait_for(lambda: cause().startswith("silent"))
            peer.script = lambda _: {}
        peer.side = Side.B
        wait_for(lambda: "other side" in cause())
