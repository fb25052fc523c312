"""What a point holds, proves and lets go of, called alone in steps of 1 ms."""

import pytest

from railbench_protocol import Alarm, Fault
from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("T5")

NORMAL, REVERSE, BOTH, UNREADABLE = 1, 2, 3, -1
OFF, UNLOCK, MOTOR = 0b000, 0b001, 0b111
LEVELS_MV = {0: 300, NORMAL: 900, REVERSE: 1600}
_ON_BOARD = """
from terminal.point import Point
from terminal.scan import Scan

class Plant:
    def __init__(self):
        self.point, self.scan = Point(1, 500), Scan(1000)
        self.wanted = self.outputs = self.memory = self.partner_unlocks = self.live = 0
        self.level_mv, self.supplied, self.memory_works, self.strobe = 900, True, True, 8

    def run(self, ms, given, ask):
        for name, value in given.items():
            setattr(self, name, value)
        point, scan, told = self.point, self.scan, []
        for now_ms in range(1, ms + 1):
            scan.proved_mv[0], scan.memory = self.level_mv, self.memory
            scan.unlocked = bool(self.outputs & 1 or self.partner_unlocks)
            scan.supplied, scan.machine_live = self.supplied, self.live
            self.outputs = point.step((0, 3, 5)[self.wanted] | self.strobe, 0, scan, 1)
            if self.outputs & 8 and self.memory_works:
                self.memory = 0 if point.address == 3 else self.memory | point.address
            if not told or ask() != told[-1][1]:
                told.append((now_ms, ask()))
        return told
"""


class Point:
    """It lies normal, with an empty memory that works, until the test says otherwise."""

    def __init__(self, parts):
        self._parts = parts
        self.restart()

    def restart(self):
        self._parts.do("plant = Plant()\npoint = plant.point")
        return self

    def run(self, ms, ask="plant.outputs & 7", **given):
        """Each value that `ask` takes: (ms, value)."""
        if "lies" in given:
            given["level_mv"] = LEVELS_MV[given.pop("lies")]
        return self._parts.get(f"plant.run({ms}, {given}, lambda: ({ask}))")

    def after(self, ms, **given):
        self.run(ms, **given)
        return self

    def call(self, method):
        self._parts.do(f"point.{method}")
        return self

    def get(self, expression):
        return self._parts.get(expression)

    def told(self):
        """The position, what is barred, the alarms, and what the memory holds."""
        return self.get("point.sensed, point.barred(), point.alarms, plant.memory")


@pytest.fixture
def point(bench, tmp_path):
    parts = Parts(bench, tmp_path, "terminal")
    parts.do(_ON_BOARD)
    return Point(parts)


def timed_out(point):
    point.after(100).after(100, wanted=REVERSE).after(900, lies=0)
    assert point.told() == (0, REVERSE, Alarm.THROW_TIMED_OUT, REVERSE)
    return point


def test_a_detection_counts_after_50_ms_from_end_to_end_of_its_band(point):
    for position, low_mv, high_mv in (NORMAL, 725, 1150), (REVERSE, 1325, 1800):
        for inside_mv, outside_mv in (low_mv, low_mv - 1), (high_mv, high_mv + 1):
            assert point.run(60, "point.sensed", level_mv=inside_mv) == [(1, 0), (51, position)]
            assert point.run(60, "point.sensed", level_mv=outside_mv) == [(1, 0)]


def test_a_throw_is_proved_and_then_unlocks_for_200_ms_runs_for_its_time_and_locks_for_100(point):
    point.after(100)
    assert point.run(10, wanted=REVERSE) == [(1, OFF), (2, UNLOCK)]
    assert point.run(750, lies=0) == [(1, UNLOCK), (192, MOTOR), (692, OFF)]
    assert point.run(50, wanted=NORMAL) == [(1, OFF), (43, UNLOCK)]


def test_the_memory_is_erased_20_ms_into_a_throw_and_set_at_its_end(point):
    point.after(100).after(1, wanted=REVERSE).after(50, wanted=0).after(200)
    assert point.run(100, "plant.memory", wanted=REVERSE) == [(1, NORMAL), (21, 0)]
    assert point.after(200, lies=REVERSE).told() == (REVERSE, 0, 0, REVERSE)


def test_no_throw_starts_until_the_memory_has_been_seen_to_hold_its_target(point):
    assert point.after(100).run(400, wanted=REVERSE, memory_works=False) == [(1, OFF)]
    assert point.told() == (0, 0, Alarm.POINT_MEMORY, NORMAL)
    assert point.call("clear_alarms()").told()[2] == Alarm.POINT_MEMORY
    assert point.run(1, memory=BOTH) == [(1, UNLOCK)]


def test_a_position_that_the_memory_once_held_needs_no_new_proof(point):
    point.after(100).after(100, wanted=REVERSE).after(200, lies=REVERSE)
    assert point.run(1, wanted=NORMAL, memory_works=False) == [(1, UNLOCK)]


def test_it_joins_a_partners_throw_with_no_proof_of_its_own(point):
    point.after(100).after(10, wanted=REVERSE, memory_works=False)
    assert point.run(1, partner_unlocks=True) == [(1, UNLOCK)]


@pytest.mark.parametrize(
    "change", [{"wanted": 0}, {"wanted": NORMAL}, {"live": True}, {"lies": REVERSE}], ids=str
)
def test_a_proof_that_is_called_off_starts_no_throw(point, change):
    point.after(100).after(1, wanted=REVERSE)
    assert point.run(40, **change) == [(1, OFF)]
    # What the proof has set is erased as soon as that write is over.
    assert point.get("plant.memory") == BOTH
    assert point.after(1).get("plant.memory") == 0


def test_a_proof_toward_one_position_does_not_serve_an_order_for_the_other(point):
    point.after(100, lies=0).after(1, wanted=REVERSE)
    assert point.run(100, wanted=NORMAL) == [(1, OFF), (83, UNLOCK)]


def test_a_bar_that_comes_during_the_proof_stops_the_throw(point):
    point.after(100).after(1, wanted=REVERSE).call(f"bar({REVERSE})")
    assert point.run(100) == [(1, OFF)]


def test_both_positions_can_be_barred_at_once(point):
    assert point.after(100, lies=0).call(f"bar({BOTH})").after(100).told()[1::2] == (BOTH, BOTH)


def test_no_throw_starts_while_a_wire_to_the_machines_is_live(point):
    point.after(100)
    assert point.run(100, wanted=REVERSE, live=True) == [(1, OFF)]
    assert point.told() == (NORMAL, 0, 0, NORMAL)


def test_no_throw_starts_toward_contacts_that_are_not_yet_believed(point):
    assert point.run(60, "plant.outputs & 7, plant.memory", wanted=NORMAL) == [
        (1, (OFF, 0)),
        (51, (OFF, NORMAL)),
    ]


@pytest.mark.parametrize("ms", [100, 300], ids=["unlocking", "throwing"])
def test_a_throw_ends_when_it_is_called_off_or_arrives(point, ms):
    point.after(100).after(ms, wanted=REVERSE)
    assert point.run(1, wanted=0) == [(1, OFF)]
    point.restart().after(100).after(ms, wanted=REVERSE)
    assert point.run(200, "plant.outputs & 7 > 0, point.sensed", lies=REVERSE) == [
        (1, (True, 0)),
        (51, (False, 0)),
        (151, (False, REVERSE)),
    ]


def test_a_position_is_held_from_the_moment_that_the_point_is_locked_there(point):
    point.after(100).after(100, wanted=REVERSE).after(52, lies=REVERSE)
    assert point.run(300, lies=0) == [(1, OFF)]
    assert point.told() == (0, REVERSE, Alarm.DETECTION_LOST, REVERSE)


def test_nothing_is_reported_or_newly_held_while_the_partner_has_it_unlocked(point):
    assert point.after(100, partner_unlocks=True).told() == (0, 0, 0, 0)
    assert point.after(100, lies=0).told() == (0, 0, 0, 0)


def test_a_throw_that_does_not_start_from_a_detected_position_lets_go_of_nothing(point):
    point.after(100).after(100, lies=0).after(100, wanted=REVERSE)
    assert point.told()[1] == NORMAL
    assert point.run(400, wanted=NORMAL) == [(1, OFF)]


def test_a_throw_that_timed_out_is_not_tried_again_until_it_has_been_called_back(point):
    timed_out(point)
    assert point.run(100, wanted=0) == point.run(100, wanted=REVERSE) == [(1, OFF)]
    assert point.after(100, wanted=NORMAL).told() == (0, 0, 0, 0)
    assert point.run(200, wanted=REVERSE)[-1][1] == UNLOCK


@pytest.mark.parametrize("way", ["arrives", "is cleared", "is thrown by the partner"])
def test_a_later_loss_of_detection_is_not_taken_for_an_old_time_out(point, way):
    timed_out(point).after(1, wanted=0)
    if way == "arrives":
        point.after(100, lies=REVERSE).after(1, lies=0)
    elif way == "is cleared":
        point.call("clear_alarms()").call(f"bar({REVERSE})")
    else:
        point.after(1, partner_unlocks=True, memory=0).call(f"bar({REVERSE})")
    assert point.after(1).told()[1:3] == (REVERSE, Alarm.DETECTION_LOST)
    assert point.after(100, wanted=NORMAL).told()[1] == REVERSE


def test_at_boot_it_holds_all_that_the_memory_does(point):
    assert point.run(100, memory=BOTH, lies=0, wanted=REVERSE) == [(1, OFF)]
    assert point.told() == (0, BOTH, Alarm.DETECTION_LOST, BOTH)


def test_it_lets_go_only_of_what_is_erased_while_the_point_is_unlocked(point):
    point.after(100).after(100, lies=0, memory=0)
    assert point.told()[1::2] == (NORMAL, NORMAL)
    point.after(1, partner_unlocks=True).call(f"bar({REVERSE})")
    assert point.after(1, memory=0).told()[1] == REVERSE


def test_what_is_set_in_the_memory_later_is_not_held(point):
    assert point.after(100).after(100, memory=BOTH).told() == (NORMAL, 0, 0, BOTH)


def test_a_clearing_lets_go_of_all_but_the_position_that_is_detected(point):
    point.after(100, memory=BOTH).call("clear_alarms()")
    assert point.told()[:3] == (NORMAL, 0, 0)
    assert point.after(100, lies=0).told() == (0, NORMAL, Alarm.DETECTION_LOST, NORMAL)


def test_a_clearing_erases_the_memory_only_if_it_holds_too_much(point):
    point.after(100).call("clear_alarms()")
    assert point.run(100, "plant.memory") == [(1, NORMAL)]
    point.after(1, memory=BOTH).call("clear_alarms()")
    assert point.run(100, "plant.memory") == [(1, 0), (42, NORMAL)]


def test_a_memory_that_is_unreadable_for_50_ms_of_supply_from_boot_is_a_fault(point):
    point.after(100, memory=UNREADABLE, memory_works=False, supplied=False)
    assert point.run(60, "point.fault", supplied=True) == [(1, 0), (50, Fault.SENSE_RANGE)]


def test_one_that_becomes_unreadable_later_is_only_an_alarm(point):
    point.after(100)
    assert point.run(300, "point.fault", memory=UNREADABLE, memory_works=False) == [(1, 0)]
    assert point.told() == (NORMAL, 0, Alarm.POINT_MEMORY, UNREADABLE)


def test_a_side_that_may_not_strobe_spends_no_tries_on_the_memory(point):
    assert point.after(400, strobe=0, memory_works=False).told() == (NORMAL, 0, 0, 0)


def test_after_a_pause_a_throw_goes_on_unless_its_contacts_have_arrived(point):
    point.after(100).after(300, wanted=REVERSE)
    assert point.call("resume(plant.scan)").run(1) == [(1, MOTOR)]
    assert point.after(1, lies=REVERSE).call("resume(plant.scan)").run(1) == [(1, OFF)]


def test_after_a_pause_no_coil_is_selected(point):
    assert point.run(51, "point.address") == [(1, 0), (51, NORMAL)]
    assert point.call("resume(plant.scan)").get("point.address") == 0


def test_a_proof_that_is_called_off_lets_go_of_no_position(point):
    point.after(100).after(100, lies=0).after(1, wanted=REVERSE)
    assert point.run(300, wanted=NORMAL) == [(1, OFF)]


def test_a_throw_under_way_bars_nothing_even_if_the_memory_is_not_erased(point):
    point.after(100).after(2, wanted=REVERSE).after(1, memory_works=False)
    assert point.run(600, "point.barred()", lies=0) == [(1, 0)]


def test_a_clearing_lets_go_of_a_position_that_the_memory_has_failed_to_hold(point):
    point.after(100, memory_works=False).after(1, lies=0)
    assert point.told()[1] == NORMAL
    assert point.call("clear_alarms()").told()[1] == 0
