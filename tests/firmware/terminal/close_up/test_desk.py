"""Each check of a maintainer's request, at its edge."""

import pytest

from railbench_protocol import Address, Frame, Verdict, decode, encode, stuff
from railbench_protocol.maintenance import Action, MaintenanceQuery, Result
from tests.support.firmware.maintainer import Desk

pytestmark = pytest.mark.requirement("M7")


@pytest.fixture
def desk(side):
    return Desk(side(name="B", keyed=True))


def test_each_request_is_counted_and_answered_for_what_it_is(desk):
    side, own = desk.side, desk.side.terminal.spec.id
    query, state = desk.framed(MaintenanceQuery(1, 0)), desk.state()
    side.status()
    for frame, verdict in [
        (query, Verdict.ACCEPTED),
        (query[:-1], Verdict.TRUNCATED),
        (desk.framed(state), Verdict.UNKNOWN),
        (desk.framed(MaintenanceQuery(1, 0), Address(own, 0)), Verdict.MISADDRESSED),
        (desk.framed(MaintenanceQuery(1, 0), Address(own + 1, 1)), Verdict.MISADDRESSED),
        (desk.command(Action.HOLD), Verdict.ACCEPTED),
        (desk.command(Action.HOLD), Verdict.STALE),
    ]:
        assert side.verdict(frame) == verdict
    assert desk.result(desk.framed(MaintenanceQuery(1, 0), Address(own, 0))) == Result.WRONG_BOARD
    assert desk.state().refusals == 4


def test_a_request_with_the_wrong_key_gets_a_refusal_with_no_key(desk):
    side, to = desk.side, Address(desk.side.terminal.spec.id, 1)
    side.socket.received.clear()
    side.step(
        encode(Frame(Address(3, 0), to, MaintenanceQuery(0x01020304, 0)), bytes(32)), passes=2
    )
    (refusal,) = (decode(each.data) for each in side.socket.received)
    assert (refusal.source, refusal.destination) == (to, Address(3, 0))
    assert (refusal.message.result, refusal.message.serial) == (Result.WRONG_KEY, 0x01020304)
    assert side.status().verdicts[Verdict.BAD_KEY] == 1


def test_the_side_link_carries_no_requests(desk):
    desk.side.link.write(stuff(desk.command(Action.HOLD)))
    assert (desk.side.status().verdicts[Verdict.UNKNOWN], desk.state().holder) == (1, 0)


def test_a_repeat_gets_its_first_answer_only_from_its_sender_and_for_two_seconds(bench, desk):
    desk.side.wait(ms=2000)
    command, socket = desk.command(Action.HOLD), desk.side.socket
    assert desk.result(command) == Result.DONE
    desk.side.socket = bench.lan("B").socket()
    assert desk.result(command) == Result.STALE
    desk.side.socket = socket
    desk.side.wait(ms=1930)
    assert desk.result(command) == Result.DONE
    desk.side.wait(ms=20)
    assert desk.result(command) == Result.STALE


def test_a_challenge_serves_once_whole_and_for_four_seconds(desk):
    desk.side.wait(ms=3900)
    assert desk.do(Action.HOLD) == Result.DONE
    desk.challenge = (*desk.challenge[:-1], desk.challenge[-1] ^ 1)
    assert desk.do(Action.HOLD) == Result.STALE
    desk.side.wait(ms=1500)
    assert desk.do(Action.TEST) == Result.STALE
    assert desk.do(Action.TEST) == Result.WRONG_MODE
    desk.side.wait(ms=4000)
    assert desk.do(Action.HOLD) == Result.STALE


def test_it_is_kept_for_one_maintainer_until_they_let_go(desk):
    assert [desk.do(Action.HOLD, maintainer=each) for each in (5, 6)] == [Result.DONE, Result.BUSY]
    assert (desk.do(Action.RELEASE), desk.state().holder) == (Result.DONE, 0)
    assert (desk.do(Action.HOLD, maintainer=6), desk.state().holder) == (Result.DONE, 6)
