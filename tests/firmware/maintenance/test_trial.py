"""What a bank on trial refuses, and what a running terminal drives while it stores a change."""

import pytest

from railbench.flashing import Operator
from railbench.maintenance import steps
from railbench.provision.constants import read_record
from railbench_hil.emulated.virtual.flash_faults import Flash
from railbench_protocol.maintenance import Action, Result, Stage
from tests.support.firmware.jobs import bank_of, brief, in_maintenance, refused, with_constants
from tests.support.firmware.steps import changes_since, showing

pytestmark = pytest.mark.emulated("records the flash")


def on_trial(bench):
    """A simplex signal in maintenance mode that has just started a new bank."""
    signal = showing(bench, "G", doubled=False)
    _, session = in_maintenance(bench, signal)
    steps.download(session, bank_of(session, brief()), Operator())
    state = session.restart(Action.SWITCH, data=bytes(session.state().revised_program))
    assert state.stage == Stage.TRIAL
    return signal, session


@pytest.mark.requirement("M4")
def test_a_bank_on_trial_keeps_the_one_before_it_and_confirms_only_after_a_second(bench):
    signal, session = on_trial(bench)
    for action in (Action.CONFIRM, Action.BEGIN, Action.SWITCH):
        with refused(Result.ON_TRIAL):
            session.do(action, data=bytes(session.state().revised_program))
    assert session.state().stage == Stage.TRIAL
    bench.run(ms=1000)
    session.do(Action.CONFIRM)
    bench.run(ms=3000)
    since_us = bench.now_us
    session.do(Action.CONFIRM)
    assert (session.state().stage, changes_since(signal, since_us)) == (Stage.PROBATION, [])


@pytest.mark.requirement("M5")
def test_no_lamp_is_lit_while_a_change_is_written(bench):
    signal, session = on_trial(bench)
    flash = Flash(signal.side("A").board)
    flash.start_recording()
    signal.side("A").board.reset()
    bench.run(ms=2000)

    def switch():
        session.target = with_constants(session, name="renamed")
        steps.download(session, bank_of(session, brief()), Operator())
        steps.switch(session)
        assert read_record(signal.side("A").board.files()["constants.rec"])["name"] == "renamed"

    for change in (switch, lambda: session.set_key(bytes(32))):
        bench.run_until(lambda: signal.lit() == {"R"}, within_ms=4000)
        change()
    for each in flash.stop_recording():
        assert not max(it for it in signal.history if it[0] <= each.started_us)[1]
