"""Each fault of the plant gives its own alarm and no other, from the real firmware's reports."""

import pytest

from railbench.monitor.store.database import opened
from railbench.monitor.store.records import relearn
from railbench_protocol import Address, Frame, Mode, Side, StatusRequest, Verdict, decode, encode
from railbench_protocol.maintenance import Action, MaintenanceCommand, MaintenanceQuery
from tests.support.firmware.jobs import NEW
from tests.support.firmware.steps import altered_firmware
from tests.support.monitor import BenchLinks

pytestmark = pytest.mark.requirement("M9")


def test_a_healthy_station_raises_nothing_and_is_not_disturbed(bench, room, home):
    point, tracks = bench.terminal("point"), bench.terminal("io")
    starter = bench.terminal("colour-light", wiring="starter", keyed=False)
    room.start()
    bench.lan("A").drop(0.1)
    for aspect, position in (("YG", "reverse"), ("R", "normal"), ("YY", "reverse")):
        bench.logic.command(home, aspect)
        bench.logic.command(point, position)
        room.run(1)
        changes = len(home.history)
        room.run(6)
        assert (home.aspect(), len(home.history), point.position()) == (aspect, changes, position)
    assert not bench.logic.view(tracks).failed
    assert starter.side("A").status().verdicts[Verdict.BAD_KEY] == 0
    assert room.ever_raised() == []


def test_a_broken_lamp_stands_until_the_terminal_is_cleared(bench, room, home):
    home.break_lamp("G")
    assert room.run(0.6) == {"home lamp_broken G"}
    home.mend_lamp("G")
    assert room.run(3) == {"home lamp_broken G"}
    bench.logic.clear_alarms(home)
    assert room.run(4) == set()
    assert room.ever_raised() == ["home lamp_broken G"]


@pytest.mark.requirement("T22")
def test_a_false_feed_stands_for_as_long_as_it_lasts(bench, room, home):
    home.false_feed("Y")
    assert room.run(1.5) == {"home circuit_fault"}
    assert "fed from outside" in room.alarms()[0]["text"]
    home.false_feed()
    assert room.run(4) == set()


def test_sides_that_go_on_disagreeing_raise_an_alarm(bench, room, tmp_path):
    blind_side = "= 0 if core.direct._side else equipment.sensed"
    firmware = altered_firmware(tmp_path, ("terminal/reports.py", "= equipment.sensed", blind_side))
    tracks = bench.terminal("io", name="tracks", firmware=firmware)
    room.start()
    tracks.set_input("in1", True)
    assert room.run(1) == set()
    assert (room.run(2), bench.logic.view(tracks).inputs) == ({"tracks sides_disagree"}, set())


def test_a_broken_stop_lamp_is_critical(bench, room, home):
    home.break_lamp("R")
    bench.logic.command(home, "R")
    assert room.run(1) == {"home stop_lamp_broken R"}
    assert room.alarms()[0]["severity"] == "critical"


def test_silence_and_a_reboot_do_not_clear_a_broken_lamp(bench, room, home):
    home.break_lamp("G")
    room.run(1)
    bench.logic.power_off()
    for side in home.sides:
        side.power_off()
    assert room.run(4) >= {"home lamp_broken G", "home terminal_failed"}
    for side in home.sides:
        side.power_on()
    assert room.run(4) >= {"home lamp_broken G", "home no_control"}


@pytest.mark.parametrize("step_ma", [-2, 2])
def test_a_drifting_lamp_warns_at_a_fifth(room, home, step_ma):
    for step in range(1, 9):
        home.set_lamp_current("G", 100 + step * step_ma)
        assert room.run(1) == set()
    home.set_lamp_current("G", 100 + 11 * step_ma)
    assert room.run(3.2) == {"home lamp_drift G"}
    assert home.aspect() == "G"
    home.set_lamp_current("G", 100 + 9 * step_ma)
    assert room.run(8) == {"home lamp_drift G"}
    home.set_lamp_current("G", 100)
    assert room.run(7) == set()


@pytest.mark.parametrize(("first_ma", "drift_percent"), [(100, 20), (55, 50)])
def test_a_fading_lamp_warns_before_it_fails(bench, room, first_ma, drift_percent):
    signal = bench.terminal("colour-light", name="home")
    signal.set_lamp_current("G", first_ma)
    bench.logic.command(signal, "G")
    room.start(drift_percent=drift_percent)
    room.run(7)
    for current_ma in range(first_ma, 30, -1):
        signal.set_lamp_current("G", current_ma)
        room.run(0.4)
    assert room.ever_raised() == ["home lamp_drift G", "home lamp_broken G"]


def test_a_dip_is_no_drift(room, home):
    for _ in range(5):
        home.set_lamp_current("G", 60)
        room.run(0.4)
        home.set_lamp_current("G", 100)
        room.run(0.8)
    assert room.ever_raised() == []


def test_a_lamp_is_learnt_once_and_again_only_on_request(room, home):
    room.stop()
    home.set_lamp_current("G", 70)
    room.start()
    assert room.run(4) == {"home lamp_drift G"}
    with opened(room.database) as database:
        assert relearn(database, "HOME", "g") == [{"source": "home", "part": "G"}]
    assert room.run(12) == set()
    room.start()
    home.set_lamp_current("G", 100)
    assert room.run(4) == {"home lamp_drift G"}
    assert room.alarms()[-1]["text"] == "lamp G draws 100 mA, and drew 70 mA at first"


def test_a_points_faults(bench, room):
    stuck, loose = (bench.terminal("point", name=name, throw_ms=4000) for name in ("p1", "p2"))
    room.start()
    room.run(1)
    stuck.obstruct()
    bench.logic.command(stuck, "reverse")
    loose.break_detection()
    assert room.run(6) == {"p1 throw_timed_out", "p2 detection_lost"}
    stuck.clear_obstruction()
    loose.mend_detection()
    for point in (stuck, loose):
        bench.logic.clear_alarms(point)
    assert room.run(7) == set()


def test_a_faulty_side_names_its_fault(room, home):
    home.side("B").upset()
    assert room.run(4) == {"home side_fault B"}
    assert room.alarms()[0]["text"].endswith("channel mismatch")


def test_a_dead_side_is_silent_and_its_return_is_a_restart(room, home):
    home.side("A").power_off()
    assert room.run(4) == {"home side_silent A"}
    home.side("A").power_on()
    assert room.run(4) == {"home restarted A"}
    assert room.run(58) == set()


def test_a_restart_is_found_even_if_the_monitor_was_away(bench, room, home):
    room.stop()
    home.side("B").hang()
    bench.run(ms=5000)
    room.start()
    assert room.run(1) == {"home restarted B"}


def test_a_cut_side_link(room, home):
    home.cut_side_link()
    assert room.run(4) == {"home side_link_failed"}
    home.mend_side_link()
    assert room.run(3) == set()


def test_a_cut_lan_is_one_alarm_and_hides_no_dead_side(bench, room, home):
    others = [bench.terminal("io", name=name) for name in ("t1", "t2")]
    room.start()
    room.run(1)
    bench.lan("B").cut()
    assert room.run(4) == {"LAN B lan_failed"}
    others[0].side("B").power_off()
    assert room.run(4) == {"LAN B lan_failed", "t1 side_silent B"}
    bench.lan("B").mend()
    assert room.run(4) == {"t1 side_silent B"}
    assert len(room.ever_raised()) == 2


def test_a_lan_stays_failed_until_a_board_is_heard_on_it(bench, room, home):
    bench.lan("A").cut()
    assert room.run(4) == {"LAN A lan_failed"}
    bench.lan("B").cut()
    assert room.run(4) >= {"LAN A lan_failed", "home terminal_failed"}


def test_a_side_that_runs_but_is_not_heard_has_lost_its_link(bench, room, home):
    bench.terminal("io")
    room.start()
    bench.lan("A").misroute(home.side("A"), bench.lan("A").socket().endpoint)
    assert room.run(4) == {"home link_failed A"}


def test_a_stopped_logic_unit_is_one_alarm(bench, room, home):
    bench.terminal("io")
    room.start()
    room.run(1)
    bench.logic.power_off()
    assert room.run(5) == {"logic unit logic_failed"}
    bench.logic.power_on()
    assert room.run(4) == set()
    assert len(room.ever_raised()) == 1


@pytest.mark.parametrize("side", "AB")
def test_a_stopped_side_of_the_logic_unit_is_one_alarm(bench, room, home, side):
    bench.terminal("io")
    room.start()
    room.run(1)
    bench.logic.side(side).power_off()
    assert room.run(5) == {f"logic unit logic_side_silent {side}"}
    bench.logic.side(side).power_on()
    assert room.run(4) == set()
    assert len(room.ever_raised()) == 1


def test_a_frame_with_a_wrong_key(bench, room, home):
    request = Frame(Address(1, 0), Address(home.spec.id), StatusRequest(0))
    bench.lan("A").inject(encode(request, bytes(32)), home.side("A"))
    assert room.run(1) == {"home wrong_key A"}


def command_side_a(bench, terminal, action, value=0):
    """As a maintainer would. Returns what it sent."""
    socket = bench.lan("A").socket()

    def send(message):
        frame = Frame(Address(0, Side.A), Address(terminal.spec.id, Side.A), message)
        socket.send(data := encode(frame, terminal.key), terminal.side("A"))
        bench.run(ms=50)
        return data

    send(MaintenanceQuery(1, 0))
    challenge = decode(socket.received[-1].data, terminal.key).message.challenge
    return send(MaintenanceCommand(2, 7, challenge, action, value, 0, (0,) * 32))


def test_maintenance_mode_is_the_only_alarm_of_a_visit(bench, room, home):
    command_side_a(bench, home, Action.SET_MODE, Mode.MAINTENANCE)
    assert room.run(6) == {"home maintenance A"}
    command_side_a(bench, home, Action.SET_MODE, Mode.NORMAL)
    assert room.run(6) == set()
    assert (room.ever_raised(), home.aspect()) == (["home maintenance A"], "G")


def test_a_side_in_maintenance_tells_a_lost_link_from_a_dead_partner(bench, room, home):
    bench.terminal("io")
    room.start()
    command_side_a(bench, home, Action.SET_MODE, Mode.MAINTENANCE)
    room.run(3)
    bench.lan("B").misroute(home.side("B"), bench.lan("B").socket().endpoint)
    assert room.run(4) == {"home maintenance A", "home terminal_failed", "home link_failed B"}
    home.side("B").power_off()
    assert "home side_silent B" in room.run(4)


def test_a_fault_in_maintenance_mode_is_an_alarm_too(bench, room, home):
    command_side_a(bench, home, Action.SET_MODE, Mode.MAINTENANCE)
    room.run(3)
    home.side("A").pin("G").stick(1)
    assert room.run(3) == {"home maintenance A", "home side_fault A"}


@pytest.mark.requirement("M7")
def test_a_replayed_maintenance_request(bench, room, home):
    request = command_side_a(bench, home, Action.RELEASE)
    assert room.run(6) == set()
    bench.lan("A").inject(request, home.side("A"))
    assert room.run(6) == {"home maintenance_refused A"}
    assert room.alarms()[0]["text"].endswith(f"from {bench.lan('A').host_address}: stale")
    room.start()
    assert room.run(66) == set()


@pytest.mark.requirement("M4")
def test_a_rollback_stands_until_the_next_update(bench, room, home):
    bench.maintainer().update(home, "A", NEW)
    assert "home rolled_back A" not in room.run(3)
    home.side("A").hang()
    assert "home rolled_back A" in room.run(12)
    (alarm,) = (each for each in room.alarms() if each["kind"] == "rolled_back")
    assert alarm["text"].endswith("it hung")
    room.start()
    assert "home rolled_back A" in room.run(3)
    bench.maintainer().update(home, "A", NEW)
    assert "home rolled_back A" not in room.run(3)


def test_the_alarms_of_a_removed_terminal_are_withdrawn(bench, room, home):
    bench.terminal("io")
    home.break_lamp("G")
    room.run(1)
    room.start()
    assert room.run(1) == {"home lamp_broken G"}
    room.start(without={"home"})
    assert room.run(1) == set()
    assert room.ever_raised() == ["home lamp_broken G"]


def test_a_stalled_monitor_blames_itself_alone(bench, room, home):
    bench.run(ms=55_000)
    assert room.run(3) == {"monitor falling_behind"}
    assert len(room.ever_raised()) == 1


def test_a_starved_monitor_does_not_call_a_board_silent(monkeypatch, room, home):
    monkeypatch.setattr(BenchLinks, "least_wait_ms", 700)
    home.break_lamp("G")
    assert room.run(3) == {"home lamp_broken G"}
