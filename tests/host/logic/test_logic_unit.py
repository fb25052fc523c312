"""The logic unit's rules, on a clock that the test turns, with hand-made indications."""

import pytest

from railbench.errors import InputError
from railbench.logic import LogicUnit
from railbench.station import TerminalSpec
from railbench_protocol import Address, Alarm, Mode, Position, Side, Verdict, decode, encode
from tests.support.peers.links import answer_to

KEY = bytes(range(32))
G_RANK, G_LAMP, Y_LAMP = 4, 0b1000, 0b0010


class Room:
    """One logic side and one doubled terminal, "t"."""

    def __init__(self, kind="colour-light"):
        self.now_ms = 0
        self.unit = LogicUnit()
        self.unit.add(TerminalSpec(name="t", id=101, kind=kind, A="COM1", B="COM2"), KEY)
        self.restart(random_bits=1)

    def restart(self, random_bits):
        self.side = self.unit.start_side("A", lambda: self.now_ms, random_bits)

    def cycle(self):
        self.now_ms += 200 - self.now_ms % 200
        ((_, data),) = self.side.cycle()
        return decode(data, KEY)

    def answer(self, control, side=Side.A, **values):
        return self.side.receive(encode(answer_to(control, side, **values), KEY))

    def exchange(self, a, b=None):
        control = self.cycle()
        self.answer(control, Side.A, **a)
        self.answer(control, Side.B, **(a if b is None else b))
        return control.message

    @property
    def view(self):
        return self.unit.view("t")


@pytest.mark.requirement("T6")
def test_an_indication_is_believed_for_750_ms_from_when_its_control_left():
    room = Room("io")
    control = room.cycle()
    room.now_ms += 150
    room.answer(control, sensed=0b11)
    room.now_ms += 600
    assert room.view.inputs == {"in1", "in2"}
    room.now_ms += 1
    assert (room.view.failed, room.view.inputs) == (True, set())


@pytest.mark.requirement("T6")
@pytest.mark.parametrize(
    ("kind", "a", "b", "reading", "agreed", "disagreed"),
    [
        ("io", 0b011, 0b110, "inputs", {"in1", "in2"}, {"in2"}),
        ("point", Position.NORMAL, Position.REVERSE, "position", "normal", None),
        ("point", Position.REVERSE, Position.NONE, "position", "reverse", None),
        ("colour-light", G_LAMP, Y_LAMP, "aspect", "G", None),
    ],
)
def test_sides_that_disagree_read_as_safe(kind, a, b, reading, agreed, disagreed):
    room = Room(kind)
    room.exchange({"sensed": a})
    assert getattr(room.view, reading) == agreed
    room.exchange({"sensed": a}, {"sensed": b})
    assert getattr(room.view, reading) == disagreed


@pytest.mark.requirement("T6")
@pytest.mark.parametrize(
    "unfit",
    [
        {"mode": Mode.MAINTENANCE},
        {"mode": Mode.FAULTY},
        {"mode": Mode.BOOTING},
        {"mode": 99},
        {"verdict": Verdict.WRONG_PLAN},
    ],
)
def test_a_side_that_is_not_working_has_no_say(unfit):
    room = Room("io")
    room.exchange({"sensed": 1} | unfit)
    assert (room.view.failed, room.view.inputs) == (True, set())
    room.exchange({"sensed": 1} | unfit, {"sensed": 2})
    assert (room.view.failed, room.view.inputs) == (False, {"in2"})


@pytest.mark.requirement("T7")
def test_repeated_reordered_and_stale_indications_never_act():
    room = Room("io")
    ancient, *_, older, latest = (room.cycle() for _ in range(12))
    assert room.answer(latest, sensed=0) == Verdict.ACCEPTED
    assert room.answer(latest, sensed=0) == Verdict.REPEATED
    assert room.answer(latest, sensed=1) == Verdict.REPEATED
    assert room.answer(older, sensed=1) == Verdict.REORDERED
    assert room.answer(ancient, sensed=1) == Verdict.STALE
    assert room.answer(latest, sensed=1, sequence=latest.message.sequence + 1) == Verdict.STALE
    assert (room.view.failed, room.view.inputs) == (False, set())


@pytest.mark.requirement("T12")
def test_an_answer_from_before_a_restart_is_stale_though_its_number_matches():
    room = Room()
    before = room.cycle()
    room.restart(random_bits=2)
    assert room.cycle().message.sequence == before.message.sequence
    assert room.answer(before) == Verdict.STALE


@pytest.mark.requirement("T8")
def test_frames_from_or_for_others_are_refused():
    room = Room()
    control = room.cycle()
    answer = answer_to(control)
    refused = {
        encode(answer): Verdict.BAD_KEY,
        encode(answer, bytes(32)): Verdict.BAD_KEY,
        encode(answer._replace(source=Address(102, Side.A))): Verdict.MISADDRESSED,
        encode(answer._replace(source=Address(101, Side.BOTH)), KEY): Verdict.MISADDRESSED,
        encode(answer._replace(destination=Address(1, Side.B)), KEY): Verdict.MISADDRESSED,
        encode(answer._replace(message=control.message), KEY): Verdict.UNKNOWN,
    }
    assert {data: room.side.receive(data) for data in refused} == refused
    assert room.view.failed


@pytest.mark.requirement("T10")
@pytest.mark.parametrize(
    ("answered", "commanded"),
    [("yyyy", "-GGG"), ("y.y.y.", "-GGGGG"), ("y..y.", "-GG-G"), ("...y.", "----G")],
)
def test_two_unanswered_cycles_running_command_the_safe_side(answered, commanded):
    room = Room()
    room.unit.command("t", "G")
    sent = [room.exchange({}) if each == "y" else room.cycle().message for each in answered]
    assert "".join({0: "-", G_RANK: "G"}[each.command] for each in sent) == commanded


@pytest.mark.requirement("T10")
def test_answers_that_are_always_a_cycle_late_fail_the_terminal():
    room = Room()
    room.unit.command("t", "G")
    room.exchange({})
    last = room.cycle()
    for _ in range(4):
        last, late = room.cycle(), last
        assert room.answer(late, sensed=G_LAMP) == Verdict.ACCEPTED
    assert (last.message.command, room.view.failed, room.view.aspect) == (0, True, None)


@pytest.mark.requirement("T11")
def test_each_sides_stamp_is_echoed_with_its_holding_time_for_two_seconds():
    room = Room()
    control = room.cycle()
    room.now_ms += 30
    room.answer(control, Side.B, boot_id=5, stamp_s=6, stamp_ms=7)
    first, *_, last, forgotten = (room.cycle().message for _ in range(11))
    assert (first.boot_id, first.stamp_s, first.stamp_ms) == ((0, 5), (0, 6), (0, 7))
    assert (first.held_ms, last.held_ms, forgotten.boot_id) == ((0, 170), (0, 1970), (0, 0))


@pytest.mark.requirement("T4")
def test_a_lamp_that_either_side_calls_broken_stays_barred_until_cleared():
    room, broken = Room(), {"broken": G_LAMP, "alarms": Alarm.LAMP_BROKEN}
    room.exchange(broken, {})
    assert room.view.broken_lamps == {"G"}
    assert [room.exchange({}).barred for _ in range(3)] == [G_LAMP] * 3
    room.unit.clear_alarms("t")
    sent = [room.exchange({}) for _ in range(10)]
    assert [each.clear for each in sent] == [1] * 4 + [0] * 6
    assert {each.barred for each in sent} == {0}


def test_a_clear_is_sent_if_asked_after_a_side_started_but_not_if_before():
    room = Room()
    room.unit.clear_alarms("t")
    assert room.cycle().message.clear == 1
    room.restart(random_bits=2)
    assert room.cycle().message.clear == 0


@pytest.mark.requirement("T5")
def test_a_point_set_moves_as_one_and_is_detected_only_whole():
    unit = LogicUnit()
    for number, name in ((11, "west"), (12, "WEST")):
        unit.add(TerminalSpec(name=f"p{number}", id=number, kind="point", A="x", point_set=name))
    side = unit.start_side("A", lambda: 0, 1)
    unit.command("West", "reverse")
    for positions, detected in (((2, 0), None), ((2, 1), None), ((2, 2), "reverse")):
        controls = [decode(data) for _, data in side.cycle()]
        for control, position in zip(controls, positions, strict=True):
            side.receive(encode(answer_to(control, sensed=position)))
        assert unit.view("west").position == detected
    assert [each.message.command for each in controls] == [Position.REVERSE] * 2


def test_a_bad_command_names_the_choices_and_changes_nothing():
    room = Room()
    room.unit.command("T", "g")
    room.exchange({})
    with pytest.raises(InputError, match="R, YY, Y, YG, G"):
        room.unit.command("t", "purple")
    assert room.cycle().message.command == G_RANK
