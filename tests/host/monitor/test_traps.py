"""Traps, as the real snmptrapd receives them and reads them with our MIB."""

import os
import re
import subprocess

import pytest

from railbench.monitor.kinds import Kind, Severity
from railbench.monitor.snmp import MIB_FILE
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import acknowledge
from tests.support.monitor import START_S
from tests.support.peers.net_snmp import VERSION_2, VERSION_3, mib_folder, program

pytestmark = [pytest.mark.realtime, pytest.mark.requirement("M9")]


def test_the_mib_passes_smilint(tmp_path):
    done = subprocess.run(
        [program("smilint", "smitools"), "-c", os.devnull, "-l", "6", MIB_FILE],
        env=os.environ | {"SMIPATH": str(mib_folder(tmp_path))},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_the_mib_and_the_manual_have_every_kind(pytestconfig):
    numbers = {
        name.lower(): int(n) for name, n in re.findall(r"(\w+)\((\d\d?)\)", MIB_FILE.read_text())
    }
    expected = {kind.word.replace("_", ""): kind.value.number for kind in Kind}
    assert numbers == expected | {each.name.lower(): each.value for each in Severity}
    manual = (pytestconfig.rootpath / "docs/monitor.md").read_text("utf-8")
    for kind in Kind:
        assert f"| `{kind.word}` | {kind.value.severity.name.lower()} |" in manual


@pytest.mark.parametrize("access", [VERSION_2, VERSION_2 | {"confirm": False}, VERSION_3])
def test_an_alarms_life_arrives_in_order(bench, room, receiver, access):
    receiver.start()
    signal = bench.terminal("colour-light", name="場内")
    bench.logic.command(signal, "G")
    room.start(receivers={"nms": {"address": receiver.address, "timeout_ms": 10_000} | access})
    signal.break_lamp("G")
    room.run(2)
    with opened(room.database) as database:
        acknowledge(database, None, "night shift", START_S * 1000)
    signal.mend_lamp("G")
    bench.logic.clear_alarms(signal)
    room.run_until(lambda: len(receiver.story()) >= 3)
    assert receiver.story() == [
        (each, "lampBroken") for each in ("Raised", "Acknowledged", "Cleared")
    ]
    assert next(each for each in receiver.traps() if each["is"] == "Acknowledged") == {
        "is": "Acknowledged",
        "EventId": "3",
        "EventTime": "2033-5-18,3:33:20.0,+0:0",
        "Station": "station",
        "AlarmId": "1",
        "AlarmKind": "lampBroken",
        "AlarmSeverity": "major",
        "AlarmSource": "場内",
        "AlarmPart": "G",
        "EventText": "acknowledged by night shift",
    }


def test_a_receiver_that_is_away_is_an_alarm_and_misses_nothing(room, home, receiver):
    room.start(receivers={"nms": {"address": receiver.address, "timeout_ms": 100} | VERSION_2})
    home.break_lamp("G")
    room.run_until(lambda: "nms receiver_unreachable" in room.ever_raised())
    receiver.start()
    room.run_until(lambda: len(receiver.story()) >= 3)
    assert receiver.story()[:3] == [
        ("Raised", "lampBroken"),
        ("Raised", "receiverUnreachable"),
        ("Cleared", "receiverUnreachable"),
    ]


def test_a_version_3_receiver_is_found_again_after_its_restart(room, home, receiver):
    receiver.start()
    room.start(receivers={"nms": {"address": receiver.address, "timeout_ms": 300} | VERSION_3})
    home.break_lamp("G")
    room.run_until(receiver.traps)
    receiver.start()
    home.side("A").upset()
    room.run_until(lambda: ("Raised", "sideFault") in receiver.story())


def test_a_new_receiver_hears_what_stands_and_a_restart_repeats_nothing(room, home, receiver):
    home.cut_side_link()
    room.run(4)
    home.mend_side_link()
    room.run(4)
    home.break_lamp("G")
    room.run(1)
    receiver.start()
    receivers = {"nms": {"address": receiver.address, "timeout_ms": 10_000} | VERSION_2}
    room.start(receivers=receivers)
    room.run_until(receiver.traps)
    room.start(receivers=receivers)
    home.side("A").upset()
    room.run_until(lambda: len(receiver.traps()) >= 2)
    assert [each["AlarmKind"] for each in receiver.traps()] == ["lampBroken", "sideFault"]
