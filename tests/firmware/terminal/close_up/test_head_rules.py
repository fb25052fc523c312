"""A signal's head called alone, a pass at a time, with a scan that is given."""

import pytest

from railbench_protocol import Alarm
from tests.support.firmware.parts import Parts

R, Y, Y2, G = 1, 2, 4, 8
_ON_BOARD = """
from common.octets import get16
from common.wire import REPORT_CURRENT_MA
from terminal.scan import Scan
from terminal.signal_head import SignalHead

class Partner:
    running = True

    def runs(self):
        return self.running

    def disowned_lamps(self):
        return 0

def passes(count, permitted, others, dead):
    global driven
    outputs = []
    for _ in range(count):
        scan.energised = driven & ~dead | others
        driven = head.step(permitted, driven, scan, 10)
        outputs.append(driven)
    return outputs

def currents(levels):
    report, scan.levels = bytearray(99), levels
    head.put_currents(report, scan)
    return [get16(report, REPORT_CURRENT_MA + 2 * each) for each in range(4)]

scan, partner, driven = Scan(1000), Partner(), 0
head = SignalHead([1, 6, 2, 10, 8], partner)
"""


@pytest.fixture
def parts(bench, tmp_path):
    parts = Parts(bench, tmp_path, "terminal")
    parts.do(_ON_BOARD)
    return parts


@pytest.fixture
def passes(parts):
    """What it drives in each, while others light some lamps and some of its own stay dark."""
    return lambda count, permitted, others=0, dead=0: parts.get(
        f"passes({count}, {permitted}, {others}, {dead})"
    )


@pytest.mark.requirement("T3")
def test_currents_are_rounded_to_the_nearest_milliamp_and_never_negative(parts):
    assert parts.get("currents([0, 304, 305, 2300])") == [0, 0, 1, 200]


@pytest.mark.requirement("T3", "T4")
def test_while_a_line_is_in_doubt_no_lamp_is_reported_lit_or_taken_for_broken(parts, passes):
    passes(5, Y | G)
    assert parts.do(f"scan.doubtful = {G}", "head.sensed") == Y | G
    assert passes(5, Y | G, dead=G) == 5 * [Y | G]
    assert parts.get("head.sensed, head.barred()") == (0, 0)


@pytest.mark.requirement("T4")
def test_a_clearing_makes_a_broken_lamp_usable_at_once(parts, passes):
    passes(4, G, dead=G)
    assert parts.get("head.unusable, head.alarms") == (G, Alarm.LAMP_BROKEN)
    assert parts.do("head.clear_alarms()", "head.unusable, head.alarms") == (0, 0)


@pytest.mark.requirement("T4")
def test_a_lamp_that_is_lit_stays_so_while_the_guard_of_the_next_aspect_comes_on(passes):
    passes(5, G)
    assert passes(2, Y | G) == [Y | G, Y | G]


@pytest.mark.requirement("T16")
def test_an_aspect_stands_from_its_third_pass_alone_until_it_changes_or_falters(passes):
    def beside_stop(permitted):
        outputs = passes(5, permitted, others=R)
        passes(1, 0)
        return outputs.count(permitted)

    for count, lasts in (3, 0), (4, 4):
        passes(count, G)
        assert beside_stop(G) == lasts
    passes(9, G)
    passes(1, G, dead=G)
    assert beside_stop(G) == 0
    passes(9, Y)
    passes(1, Y | G)
    assert beside_stop(Y | G) == 0


@pytest.mark.requirement("T16", "T22")
def test_with_its_partner_stopped_a_lamp_that_it_does_not_drive_is_a_false_feed(parts, passes):
    parts.do("partner.running = False")
    passes(9, G)
    assert passes(4, G, others=R) == [G, G, G, 0]
    assert parts.get("head.alarms, head.yielding, head.unusable") == (Alarm.FALSE_FEED, True, 0)
    assert passes(1, R, others=G) == [R]
    assert parts.get("head.yielding, head.unusable") == (False, Y | Y2 | G)


@pytest.mark.requirement("T22")
def test_a_lamp_that_a_running_partner_disowns_is_a_false_feed_after_100_passes(parts, passes):
    parts.do(f"partner.disowned_lamps = lambda: {G}")
    assert passes(100, Y, others=G) == 100 * [0]
    assert parts.get("head.alarms") == Alarm.FALSE_FEED
