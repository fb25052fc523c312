"""A probation ends by itself, with no change of any output, and until then a failure rolls back."""

import pytest

from railbench.provision.sources import application_files
from railbench_hil.emulated.virtual.flash_faults import Flash
from railbench_protocol.maintenance import Action, Rollback, Stage
from tests.support.firmware.jobs import BRIEF_MS, brief, rewrite_flash, states
from tests.support.firmware.steps import changes, changes_since, show, showing, start

pytestmark = [pytest.mark.requirement("M4"), pytest.mark.emulated("hangs the processor")]

KEPT, ROLLED_BACK = (1, Stage.ACCEPTED, Rollback.NONE), (0, Stage.ACCEPTED, Rollback.HUNG)


def updated(bench, firmware=None, **options):
    signal, maintainer = showing(bench, "G", **options), bench.maintainer()
    maintainer.update(firmware=firmware or brief(), force=len(signal.sides) == 1)
    show(bench, signal, "G", within_ms=3000)
    return signal, maintainer


def after_a_hang(bench, maintainer, side):
    side.hang()
    bench.run(ms=4000)
    (state,) = states(maintainer, None, side.name)
    return state.bank, state.stage, state.rollback


def cut_power(bench, *sides):
    for side in sides:
        side.power_off()
    for side in sides:
        side.power_on()
    bench.run(ms=2500)


def test_a_probation_lasts_ten_minutes_in_which_a_simplex_signal_writes_nothing(bench):
    signal, maintainer = updated(
        bench, application_files("terminal") | {"new.txt": b""}, doubled=False
    )
    side, since_us = signal.side("A"), bench.now_us
    files = side.board.files()
    bench.run(ms=590_000)
    assert states(maintainer)[0].stage == Stage.PROBATION
    bench.run(ms=15_000)
    assert states(maintainer)[0].stage == Stage.ACCEPTED
    assert (changes_since(signal, since_us + 1), side.board.files()) == ([], files)


@pytest.mark.parametrize("board", ["pico", "pico2", "esp32-w5500"])
def test_a_served_probation_outlasts_a_hang_and_from_then_on_a_power_cut(bench, board):
    signal, maintainer = updated(bench, doubled=False, board=board)
    side = signal.side("A")
    bench.run(ms=BRIEF_MS)
    assert after_a_hang(bench, maintainer, side) == KEPT
    cut_power(bench, side)
    assert after_a_hang(bench, maintainer, side) == KEPT


@pytest.mark.parametrize("board", ["pico", "esp32-w5500"])
def test_one_served_probation_does_not_excuse_the_next(bench, board):
    signal, maintainer = updated(bench, doubled=False, board=board)
    bench.run(ms=BRIEF_MS)
    maintainer.update(firmware=brief() | {"next.txt": b""}, force=True)
    assert after_a_hang(bench, maintainer, signal.side("A")) == (1, Stage.ACCEPTED, Rollback.HUNG)


@pytest.mark.parametrize("end", ["download", "switch"])
def test_a_bank_is_on_probation_only_while_it_is_new_and_the_old_one_is_there(bench, end):
    _, maintainer = updated(bench, doubled=False)
    maintainer.set_mode("maintenance")
    assert states(maintainer)[0].stage == Stage.PROBATION
    getattr(maintainer, end)()
    assert states(maintainer)[0].stage == Stage.ACCEPTED


def test_time_without_control_is_no_service(bench):
    signal, maintainer = updated(bench, doubled=False)
    bench.logic.power_off()
    bench.run(ms=BRIEF_MS)
    assert after_a_hang(bench, maintainer, signal.side("A")) == ROLLED_BACK


def test_doubled_sides_store_it_in_turn_while_they_drive_nothing(bench):
    signal, maintainer = updated(bench)
    flashes = [Flash(side.board) for side in signal.sides]
    for flash in flashes:
        flash.start_recording()
    cut_power(bench, *signal.sides)
    assert changes(bench, signal, ms=BRIEF_MS + 2000) == []
    for side, flash in zip(signal.sides, flashes, strict=True):
        written_us = [each.started_us for each in flash.stop_recording()]
        edges = side.pin("G").edges
        assert written_us
        assert {max(edge for edge in edges if edge[0] <= at_us)[1] for at_us in written_us} == {0}
        assert side.driving() == {"G"}
    cut_power(bench, *signal.sides)
    assert [after_a_hang(bench, maintainer, side) for side in signal.sides] == [KEPT, KEPT]


@pytest.mark.parametrize("trouble", ["off", "faulty", "strict"])
def test_a_side_does_not_step_aside_for_a_partner_that_cannot_stand_in(bench, trouble):
    signal, _ = updated(bench, strict=trouble == "strict")
    cut_power(bench, *signal.sides)
    side, partner = signal.sides
    {"off": partner.power_off, "faulty": partner.upset, "strict": bench.lan("B").cut}[trouble]()
    files = side.board.files()
    assert (changes(bench, signal, ms=BRIEF_MS), side.board.files()) == ([], files)


def test_a_side_does_not_step_aside_while_a_maintainer_counts_on_it(bench):
    signal, maintainer = updated(bench)
    cut_power(bench, *signal.sides)
    side, session = signal.side("A"), maintainer.sessions()[0]
    files = side.board.files()
    for _ in range(BRIEF_MS // 5000 + 1):
        session.do(Action.HOLD)
        bench.run(ms=5000)
    assert (side.board.files(), session.state().stage) == (files, Stage.ACCEPTED)


def test_a_side_does_not_step_aside_in_mid_throw(bench):
    point = start(bench, bench.terminal("point", throw_ms=30_000))
    bench.maintainer().update(point, "A", brief())
    files = point.side("A").board.files()
    point.obstruct()
    bench.logic.command(point, "reverse")
    bench.run(ms=BRIEF_MS)
    assert (point.energised(), point.side("A").board.files()) == ({"unlock", "reverse"}, files)


def test_a_side_whose_flash_fails_then_stays_in_service(bench):
    signal, _ = updated(bench)
    side = signal.side("A")
    rewrite_flash(bench, side, lambda files: files | {"draft.rec/x": b""})
    boots = len(side.board.boots)
    assert changes(bench, signal, ms=BRIEF_MS + 2000) == []
    assert (side.driving(), len(side.board.boots)) == ({"G"}, boots)


def test_a_point_at_rest_stores_it_and_stays_detected(bench):
    point, maintainer = start(bench, bench.terminal("point")), bench.maintainer()
    bench.logic.command(point, "normal")
    maintainer.update(firmware=brief())
    for _ in range(BRIEF_MS // 50):
        bench.run(ms=50)
        assert (bench.logic.view(point).position, point.energised()) == ("normal", set())
    cut_power(bench, *point.sides)
    assert {state.stage for state in states(maintainer)} == {Stage.ACCEPTED}
