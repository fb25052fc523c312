"""What a side passes on to its partner and to the logic unit, and what it does not."""

import pytest

from railbench_protocol import Address, Condition, Indication, Verdict, decode, stuff

pytestmark = pytest.mark.requirement("T15")


def test_a_message_that_is_answered_goes_to_the_partner_once_and_so_does_the_answer(side):
    signal = side(name="B")
    for fields, verdict in (({}, Verdict.ACCEPTED), ({"plan": 0}, Verdict.WRONG_PLAN)):
        frame = signal.frame("G", **fields)
        (answer,) = signal.answers(frame)
        copy, told = signal.on_side_link()
        assert decode(told).source == Address(signal.terminal.spec.id, 1)
        assert (copy, decode(told).message, answer.verdict) == (frame, answer, verdict)
        assert signal.answers(frame, signal.frame("G", destination=Address(7))) == []
        assert signal.on_side_link() == []


def test_a_message_from_the_partner_is_answered_by_the_last_way_that_is_known(bench, side):
    signal = side(name="B")
    first = signal.frame("G")
    signal.link.write(stuff(first))
    assert signal.answers() == []
    assert [type(decode(each).message) for each in signal.on_side_link()] == [Indication]
    signal.step(first)  # a repeat, but it shows the way
    signal.link.write(stuff(first))
    signal.link.write(stuff(signal.frame("G")))
    assert len(signal.answers()) == 1
    signal.socket = bench.lan("B").socket()
    signal.answers(signal.frame("G"))
    signal.link.write(stuff(signal.frame("G")))
    assert len(signal.answers()) == 1


def test_only_its_partners_answers_are_heard_and_passed_on(bench, side):
    signal = side(name="B")
    logic, own = bench.logic.id, signal.terminal.spec.id
    signal.answers(signal.frame("R", sender=1))

    def passed_on(**fields):
        signal.link.write(stuff(signal.indication(**fields)))
        return len(signal.answers())

    assert passed_on(source=Address(own + 1, 0), destination=Address(logic, 1)) == 0
    assert passed_on(source=Address(own, 1), destination=Address(logic, 1)) == 0
    assert passed_on(destination=Address(logic, 2)) == 0
    status = signal.status()
    assert status.verdicts[Verdict.MISADDRESSED] == 3
    assert not status.conditions & Condition.SIDE_LINK_UP
    assert [passed_on(destination=Address(*to)) for to in ((logic, 0), (0, 1), (logic, 1))] == [
        0,
        0,
        1,
    ]
    assert signal.status().conditions & Condition.SIDE_LINK_UP


def test_the_partner_gets_its_copy_in_the_pass_that_reads_the_message(side):
    signal = side(name="B")
    frame = signal.frame("G")
    signal.step(frame)
    assert signal.on_side_link() == [frame]
