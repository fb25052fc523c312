"""Maintenance mode, resets, test commands and clearing alarms."""

from functools import partial

import pytest

from railbench.errors import RailbenchError
from railbench_protocol import Address, Alarm, Condition, Frame, Mode, ResetCause, encode, stuff
from railbench_protocol.maintenance import Action, Result
from railbench_protocol.messages import ReplRequest
from tests.support.firmware.jobs import in_maintenance, refused, states
from tests.support.firmware.steps import SAFE_MS, changes, changes_since, show, showing, start


@pytest.mark.requirement("M1")
@pytest.mark.parametrize("doubled", [False, True])
def test_maintenance_mode_holds_stop_says_so_and_outlasts_a_power_cut(bench, doubled):
    signal = showing(bench, "G", doubled=doubled)
    maintainer, _ = in_maintenance(bench, signal)
    for side in signal.sides:
        side.power_off()
        side.power_on()
    since_us = bench.now_us
    bench.run(ms=3000)
    view = bench.logic.view(signal)
    assert set().union(*changes_since(signal, since_us)) == {"R"}
    assert (signal.lit(), view.failed) == ({"R"}, True)
    assert [report.mode for report in view.sides.values()] == [Mode.MAINTENANCE] * len(signal.sides)
    maintainer.set_mode("normal")
    show(bench, signal, "G", within_ms=2000)


@pytest.mark.requirement("M1")
@pytest.mark.parametrize("side_link", ["whole", "cut"])
def test_a_side_in_maintenance_leaves_the_lamps_to_its_partner_until_that_fails(bench, side_link):
    signal = showing(bench, "G")
    if side_link == "cut":
        signal.cut_side_link()
    since_us = bench.now_us
    bench.maintainer().set_mode("maintenance", signal, "A")
    assert changes_since(signal, since_us) == []
    for aspect in ("R", "YG", "G"):
        show(bench, signal, aspect)
        bench.run(ms=700)
        assert (signal.aspect(), signal.side("A").driving()) == (aspect, set())
    signal.side("B").power_off()
    assert changes(bench, signal, ms=500)[-1] == {"R"}


@pytest.mark.requirement("M1")
@pytest.mark.parametrize("action", [each for each in Action if each >= Action.TEST])
def test_normal_mode_refuses_what_changes_outputs_program_or_key(bench, action):
    signal = showing(bench, "Y", doubled=False)
    board, since_us = signal.side("A").board, bench.now_us
    files, (session,) = board.files(), bench.maintainer().sessions()
    with refused(Result.WRONG_MODE):
        session.do(action, 4)
    with refused(Result.WRONG_MODE):
        session.send_piece(0, b"x")
    assert (changes_since(signal, since_us), board.files()) == ([], files)


@pytest.mark.requirement("M2")
@pytest.mark.parametrize("faulty", "AB")
def test_a_reset_goes_a_side_at_a_time_and_ends_a_fault(bench, faulty):
    signal = showing(bench, "G")
    signal.side(faulty).upset()
    bench.run(ms=500)
    maintainer, since_us = bench.maintainer(), bench.now_us
    assert states(maintainer, signal, faulty)[0].mode == Mode.FAULTY
    maintainer.reset(signal)
    after = [(state.mode, state.reset_cause) for state in states(maintainer)]
    assert after == [(Mode.NORMAL, ResetCause.REQUESTED)] * 2
    assert changes_since(signal, since_us) == []


@pytest.mark.requirement("M1", "M2")
@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        (lambda bench, side: side.power_off(), "no answer"),
        (lambda bench, side: side.upset(), "partner is faulty"),
        (lambda bench, side: bench.maintainer().set_mode("maintenance", side="B"), "maintenance"),
        (lambda bench, side: bench.maintainer().sessions()[1].do(Action.HOLD), "maintainer"),
    ],
    ids=["off", "faulty", "in maintenance", "held"],
)
@pytest.mark.parametrize("job", ["reset", "mode"])
def test_the_only_working_side_is_taken_out_by_force_alone(bench, job, trouble, reason):
    signal = showing(bench, "G")
    trouble(bench, signal.side("B"))
    bench.run(ms=500)
    maintainer, since_us, boots = bench.maintainer(), bench.now_us, signal.side("A").board.boots
    take_out = maintainer.reset if job == "reset" else partial(maintainer.set_mode, "maintenance")
    with pytest.raises(RailbenchError, match=f"{reason}.*--force"):
        take_out(signal, "A")
    assert (changes_since(signal, since_us), len(boots)) == ([], 1)
    take_out(signal, "A", force=True)
    assert len(signal.side("A").board.boots) == 2


@pytest.mark.requirement("M1", "M2")
def test_with_one_side_out_a_reset_of_both_spares_the_other_but_maintenance_takes_it(bench):
    signal = showing(bench, "G")
    maintainer, since_us = bench.maintainer(), bench.now_us
    maintainer.set_mode("maintenance", signal, "A")
    with pytest.raises(RailbenchError, match="--force"):
        maintainer.reset(signal)
    assert changes_since(signal, since_us) == []
    maintainer.set_mode("maintenance", signal)
    assert [state.mode for state in states(maintainer)] == [Mode.MAINTENANCE] * 2


@pytest.mark.requirement("T17")
def test_a_side_that_stops_on_request_is_not_reset_but_one_that_hangs_later_is(bench):
    signal = showing(bench, "G")
    side = signal.side("A")
    side.board.usb.write(stuff(encode(Frame(Address(0, 0), Address(0), ReplRequest(0)))))
    assert changes(bench, signal, ms=20_000) == []
    assert [cause for _, cause in side.board.boots] == ["power", "firmware"]
    signal.cut_side_link()
    side.board.reset()
    bench.run(ms=2000)
    side.hang()
    bench.run(ms=900)
    assert [cause for _, cause in side.board.boots[2:]] == ["pin", "pin"]


@pytest.mark.requirement("M6")
@pytest.mark.parametrize("options", [{}, {"strict": True}, {"link": "serial"}], ids=str)
@pytest.mark.parametrize("side", [None, "B"])
def test_a_test_shows_any_aspect_steadily_whatever_the_logic_unit_says(bench, side, options):
    signal = showing(bench, "Y", **options)
    maintainer, _ = in_maintenance(bench, signal)
    bench.run(ms=1000)
    since_us = bench.now_us
    found = maintainer.test(signal, "G", 3000, side)
    bench.run(ms=1000)
    assert [lamps for lamps in changes_since(signal, since_us) if lamps] == [{"G"}, {"R"}]
    assert found["B"].current_ma[3] == pytest.approx(100, abs=10)


@pytest.mark.requirement("M6")
def test_a_test_may_follow_the_change_of_mode_at_once(bench):
    signal = showing(bench, "R")
    maintainer, _ = in_maintenance(bench, signal)
    since_us = bench.now_us
    maintainer.test(signal, "G", 1000, "B")
    assert {"G"} in changes_since(signal, since_us)


@pytest.mark.requirement("M6")
def test_a_test_lapses_when_the_tester_goes_silent(bench):
    signal = showing(bench, "R", doubled=False)
    _, session = in_maintenance(bench, signal)
    session.do(Action.TEST, signal.spec.code_of("G"))
    assert {"G"} in changes(bench, signal, ms=SAFE_MS)
    assert signal.lit() == {"R"}
    with refused(Result.BAD_COMMAND):
        session.do(Action.TEST, 5)


@pytest.mark.requirement("M6")
def test_a_test_throws_a_point_with_no_logic_unit(bench):
    bench.logic.power_off()
    point = bench.terminal("point", machines=2)
    maintainer, _ = in_maintenance(bench, point)
    bench.run(ms=1000)
    maintainer.test(point, "reverse", 4000)
    assert (point.position(), point.energised()) == ("reverse", set())


@pytest.mark.requirement("M1", "M6")
def test_a_test_is_refused_while_the_partner_is_in_service(bench):
    signal = showing(bench, "R")
    maintainer, since_us = bench.maintainer(), bench.now_us
    maintainer.set_mode("maintenance", signal, "A")
    bench.run(ms=200)
    with refused(Result.PARTNER_WORKING):
        maintainer.test(signal, "G", 1000, "A")
    assert changes_since(signal, since_us) == []


@pytest.mark.requirement("T4")
@pytest.mark.parametrize("mode", ["normal", "maintenance"])
@pytest.mark.emulated("uses the bench's own maintainer")
def test_clearing_alarms_also_clears_what_the_logic_unit_bars(bench, mode):
    signal = showing(bench, "G")
    signal.break_lamp("G")
    bench.run(ms=1000)
    signal.mend_lamp("G")
    maintainer = bench.maintainer()
    maintainer.reset(signal)
    assert (signal.aspect(), bench.logic.view(signal).alarms) == ("Y", Alarm.LAMP_BROKEN)
    maintainer.set_mode(mode)
    maintainer.clear_alarms(signal)
    bench.run(ms=2000)
    maintainer.set_mode("normal")
    start(bench, signal)
    bench.run(ms=500)
    assert (changes(bench, signal, ms=3000), signal.aspect()) == ([], "G")
    assert not bench.logic.view(signal).alarms


def test_a_side_that_refuses_control_does_not_ask_for_clearing_for_ever(bench):
    showing(bench, "G", doubled=False)
    bench.lan("A").delay(400)
    bench.run(ms=2000)
    maintainer = bench.maintainer()
    maintainer.clear_alarms()
    bench.run(ms=2000)
    assert not states(maintainer)[0].conditions & (Condition.CLEARED | Condition.IN_CONTROL)
