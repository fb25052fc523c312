"""The proofs of the sense lines, and the watches on the loads and on a point, to the reading."""

import pytest

from railbench_protocol import Alarm
from tests.support.firmware.parts import Parts
from tests.support.firmware.sensing import (
    ADDRESS_PINS,
    GATES,
    MEMORY,
    PARTNER_PIN,
    STEP_MV,
    SUM,
    SUPPLY,
    Sensing,
    driver,
    feed,
    line,
    probed,
    tap,
)

pytestmark = pytest.mark.requirement("T21")

CHANNELS = range(4)
CYCLE_PASSES = 20
OFF, ON, IN_DOUBT = (0, 0), (1, 0), (0, 1)
UNKNOWN_DRIVER = 16
UNREADABLE = -1


@pytest.fixture
def sensing(bench, tmp_path):
    """Each call starts the senses afresh."""
    parts = Parts(bench, tmp_path, "terminal")
    return lambda kind="io", port="esp32", doubled=False: Sensing(parts, kind, port, doubled)


def state(scan, channel):
    assert not (scan.energised | scan.doubtful) & ~(1 << channel)
    return scan.energised >> channel, scan.doubtful >> channel


def test_a_line_is_off_from_200_mv_on_above_700_and_in_doubt_at_the_rails(sensing):
    for channel in CHANNELS:
        senses = sensing()
        for mv, expected in [
            *((0, IN_DOUBT), (200 - STEP_MV, IN_DOUBT), (200, OFF), (700, OFF)),
            *((700 + STEP_MV, ON), (700, OFF), (2400, ON), (2500, IN_DOUBT)),
            *((2400 + STEP_MV, IN_DOUBT), (2400, ON)),
        ]:
            scan = senses.line(channel, mv).scan()
            told_mv = 0 if expected == IN_DOUBT else mv
            assert (state(scan, channel), scan.address) == (expected, 0)
            assert scan.levels[channel] == round(1000 * told_mv)
            assert scan.proved_mv[channel] == int(told_mv)


def test_a_picos_adc_gives_the_same_volts(sensing):
    senses = sensing(port="rp2")
    for mv, expected in (195, IN_DOUBT), (205, OFF), (695, OFF), (705, ON), (2500, IN_DOUBT):
        scan = senses.line(0, mv).scan()
        assert state(scan, 0) == expected
    scan = senses.line(0, 1600).scan()
    assert scan.levels[0] / scan.units_per_volt == pytest.approx(1.6, abs=0.001)
    assert scan.proved_mv[0] == pytest.approx(1600, abs=2)


def test_a_line_that_moves_by_over_60_mv_is_proved_again(sensing):
    for rest_mv in (400, 1300):
        for way in (-1, 1):
            senses = sensing().line(2, rest_mv)
            senses.scan()
            scan = senses.line(2, rest_mv + way * 60).scan()
            assert (scan.levels[2], scan.proved_mv[2]) == (1000 * (rest_mv + way * 60), rest_mv)
            scan = senses.line(2, rest_mv + way * (60 + STEP_MV)).scan()
            assert scan.proved_mv[2] == pytest.approx(rest_mv + way * 60, abs=1)


def test_a_pass_in_which_nothing_has_moved_reads_each_thing_once(sensing):
    senses = sensing().drive(0b0110).line(1, 1300).set({SUM: 960})
    senses.scan()
    for sum_mv in (900, 1020):
        reads = senses.set({SUM: sum_mv}).scan().reads
        assert sorted(reads) == [*map(driver, CHANNELS), *map(line, CHANNELS), SUM]
    # The fifth pass proves one line, and visits its load.
    reads = senses.scan(2).reads[9:]
    assert {*reads} & {*map(tap, CHANNELS), *map(feed, CHANNELS), SUM} == {tap(1), feed(1)}
    assert reads.count(SUPPLY) == 2


def test_a_line_must_read_alike_through_both_adcs(sensing):
    for apart_mv, expected in (60, OFF), (60 + STEP_MV, IN_DOUBT):
        for way in (-1, 1):
            assert state(sensing().set({tap(1): 300 + way * apart_mv}).scan(), 1) == expected


def test_a_line_that_carries_current_must_give_way_to_the_load_but_not_collapse(sensing):
    for drop_mv, expected in [
        *((0, IN_DOUBT), (60, IN_DOUBT), (60 + STEP_MV, ON)),
        *((250 - STEP_MV, ON), (250, IN_DOUBT)),
    ]:
        scan = sensing().line(3, 1500).set({probed(3): 1500 - drop_mv}).scan()
        assert state(scan, 3) == expected


def test_a_proof_is_tried_three_times(sensing):
    for at, bad_mv in (tap(0), 0), (probed(0), 1300):
        assert state(sensing().line(0, 1300).spoil(at, *2 * [bad_mv]).scan(), 0) == ON
        assert state(sensing().line(0, 1300).spoil(at, *3 * [bad_mv]).scan(), 0) == IN_DOUBT
    assert sensing().spoil(SUPPLY, 0, 0).scan().reads.count(SUPPLY) == 4
    assert not sensing().spoil(SUPPLY, 0, 0, 0, 0).scan().supplied
    # The pass's own reading of the sum comes first.
    scan = sensing().spoil(SUM, *3 * [480]).scan()
    assert (scan.readback, sensing().scan().reads.count(SUM)) == (0, 2)
    assert sensing().spoil(SUM, *4 * [480]).scan().readback == UNKNOWN_DRIVER


def test_each_line_is_proved_once_a_cycle_though_it_has_not_moved(sensing):
    for channel, turn in (1, 5), (2, 10), (3, 15), (0, 20):
        for cycles in (0, 1):
            senses = sensing().line(channel, 1300)
            senses.scan(1 + cycles * CYCLE_PASSES)
            senses.set({probed(channel): 1300})
            assert state(senses.scan(turn - 2), channel) == ON
            assert state(senses.scan(), channel) == IN_DOUBT
            assert state(senses.scan(), channel) == IN_DOUBT


@pytest.mark.parametrize(("kind", "patience"), [("signal", 3), ("io", 25), ("point", 25)])
def test_a_line_that_stays_in_doubt_is_a_fault_for_good(sensing, kind, patience):
    senses = sensing(kind)
    for _ in range(2):
        assert senses.line(1, 0).scan(patience - 1).sound
        assert senses.line(1, 300).scan().sound
    assert not senses.line(1, 0).scan(patience).sound
    assert not senses.line(1, 300).scan().sound


@pytest.mark.parametrize("pin", ADDRESS_PINS[:2])
@pytest.mark.parametrize("level", [0, 1])
def test_a_stuck_select_pin_is_found_in_four_passes_though_all_lines_are_alike(sensing, pin, level):
    senses = sensing()
    senses.scan()
    senses.parts.board.pin(pin).stick(level)
    assert not senses.scan(4).sound


def test_a_pass_starts_from_address_0_wherever_the_pins_were_left(sensing):
    senses = sensing().line(0, 1300)
    assert senses.call(then="address()") == 0
    senses.scan()
    for address in (1, 2, 3):
        assert senses.call(f"it.select({address})", "address()") == address
        scan = senses.scan()
        assert (state(scan, 0), len(scan.reads), scan.address) == (ON, 9, 0)


def test_no_line_counts_on_a_supply_outside_10_2_to_14_4_v(sensing):
    for supply_mv, supplied in [
        *((1700 - STEP_MV, False), (1700, True), (2400, True), (2400 + STEP_MV, False))
    ]:
        senses = sensing("signal").line(0, 1200)
        senses.scan()
        scan = senses.set({SUPPLY: supply_mv}).scan(CYCLE_PASSES - 1)
        assert (scan.supplied, scan.sound, scan.doubtful) == (supplied, True, 15 * (not supplied))
        assert scan.proved_mv[0] == supplied * int(1200 * 2000 / supply_mv)
        scan = senses.set({SUPPLY: 2000}).scan()
        assert (scan.supplied, state(scan, 0)) == (True, ON)


def test_a_supply_that_moves_during_a_proof_voids_it(sensing):
    for moved_mv, proved_mv in (60, 1500), (60 + STEP_MV, 1350):
        for way in (-1, 1):
            senses = sensing().line(0, 1350).spoil(SUPPLY, 1800, 1800 + way * moved_mv)
            assert senses.scan().proved_mv[0] == proved_mv
    assert sensing().spoil(SUPPLY, *9 * [1800, 2200]).scan().reads.count(SUPPLY) == 6


def test_a_stuck_adc_does_not_pass_for_a_lost_supply(sensing):
    senses = sensing("signal").set({SUPPLY: 0})
    for channel in CHANNELS:
        senses.line(channel, 0)
    for _ in range(2):
        assert senses.set({tap(2): 0}).scan(5).sound
        assert senses.set({tap(2): 300}).scan(2).sound
    assert not senses.scan().sound


@pytest.mark.requirement("T19")
def test_a_driver_is_on_above_1_v(sensing):
    senses = sensing("signal")
    for mask in (*range(16), 0):
        scan = senses.drive(mask).scan(3)
        assert (scan.readback, scan.sound) == (mask, True)
    # The sum rests, so only the driver's own reading can start the proof.
    senses = sensing().set({driver(2): 1000})
    assert (senses.scan().readback, len(senses.scan().reads)) == (0, 9)
    assert senses.set({driver(2): 1000 + STEP_MV}).scan().readback == 0b0100


@pytest.mark.requirement("T19", "T22")
def test_the_sum_counts_the_drivers_to_the_nearest_step_of_the_supply(sensing):
    for supply_mv in (1700, 2000, 2400):
        step_mv = 0.24 * supply_mv
        for sum_mv, readback, sound in [
            *((1.5 * step_mv - STEP_MV, 0b0011, False), (1.5 * step_mv, 0b0011, True)),
            *((2.5 * step_mv - STEP_MV, 0b0011, True), (2.5 * step_mv, 19, True)),
        ]:
            senses = sensing("signal").drive(0b0011).set({SUPPLY: supply_mv, SUM: sum_mv})
            assert senses.scan(2).sound
            scan = senses.scan()
            assert (scan.readback, scan.sound) == (readback, sound)


@pytest.mark.requirement("T19", "T22")
def test_a_driver_that_only_the_sum_shows_is_found_in_the_pass_and_for_as_long_as_it_lasts(sensing):
    senses = sensing()
    senses.scan()
    assert [senses.set({SUM: mv}).scan().readback for mv in (480, 480, 0)] == [16, 16, 0]
    senses = sensing("signal")
    senses.scan()
    assert not senses.set({driver(0): 2000}).scan(3).sound


@pytest.mark.requirement("T6")
def test_with_no_supply_the_drivers_are_still_read_and_the_sum_is_not_judged(sensing):
    for sum_mv in (0, 2000):
        scan = sensing("signal").drive(0b1001).set({SUPPLY: 0, SUM: sum_mv}).scan(5)
        assert (scan.readback, scan.sound) == (0b1001, True)


@pytest.mark.requirement("T22")
def test_a_gate_is_open_if_two_readings_of_three_are_above_400_mv(sensing):
    above = 400 + STEP_MV
    for readings, is_open in [
        *(((400, 400, 400), False), ((0, 3000, 0), False), ((3000, 0, 0), False)),
        *(((0, above, above), True), ((above, above, 0), True)),
    ]:
        senses = sensing().spoil(GATES, *readings)
        assert senses.call(then="it.has_open_gate(), address()") == (is_open, 0)


@pytest.mark.requirement("T17")
def test_only_a_doubled_side_reads_its_partners_wire(sensing):
    for doubled in (False, True):
        senses = sensing(doubled=doubled)
        for level in (1, 0):
            senses.parts.board.pin(PARTNER_PIN).drive(level)
            assert senses.scan().partner_alive == level * doubled


@pytest.mark.requirement("T22")
def test_a_load_whose_ends_differ_raises_its_alarm(sensing):
    fed, closed = 1200 + STEP_MV, 400 - STEP_MV
    for channel in CHANNELS:
        for driver_mv, feed_mv, return_mv, alarm in [
            *((0, 1200, 400, 0), (0, 1200, closed, Alarm.EARTH_FAULT)),
            *((0, fed, 400, Alarm.FALSE_FEED), (0, fed, closed, 0)),
            *((2000, 1940, 0, 0), (2000, 1940 + STEP_MV, 0, Alarm.FALSE_FEED)),
        ]:
            senses = sensing("signal").drive(bool(driver_mv) << channel)
            senses.load(channel, feed_mv, return_mv)
            assert senses.scan(3 * CYCLE_PASSES).alarms == alarm


@pytest.mark.requirement("T22")
def test_a_general_output_that_is_on_is_earthed_under_200_mv_but_not_on_a_rig(sensing):
    under = 200 - STEP_MV
    for kind, memory_mv, return_mv, alarm in [
        *(("io", under, 200, 0), ("io", under, under, Alarm.EARTH_FAULT)),
        *(("io", 200, under, 0), ("signal", 0, 0, 0), ("point", 0, 0, 0)),
    ]:
        senses = sensing(kind).set({MEMORY: memory_mv}).drive(0b0010).load(1, 1875, return_mv)
        assert senses.scan(3 * CYCLE_PASSES).alarms == alarm


@pytest.mark.requirement("T22")
def test_a_loads_alarm_takes_three_visits_alike_and_ends_at_one(sensing):
    senses, earthed, fed, sound = sensing(), (0, 0), (1875, 580), (0, 580)
    visits = [earthed, earthed, sound, earthed, earthed, *5 * [fed], earthed, *3 * [fed], sound]
    alarms = [senses.load(2, *each).scan(CYCLE_PASSES).alarms for each in visits]
    assert [index for index, each in enumerate(alarms) if each] == [7, 8, 9, 13]
    scan = senses.load(0, *earthed).load(3, *fed).scan(3 * CYCLE_PASSES)
    assert scan.alarms == Alarm.EARTH_FAULT | Alarm.FALSE_FEED
    scan = sensing().set({SUPPLY: 0}).load(1, *earthed).scan(3 * CYCLE_PASSES)
    assert scan.alarms == 0


@pytest.mark.requirement("T5")
def test_a_point_is_unlocked_by_both_ends_and_its_machines_are_live_by_either(sensing):
    senses, fed, closed = sensing("point"), 1200 + STEP_MV, 400 - STEP_MV
    for unlock, machines, expected in [
        *(((fed, closed), (0, 580), (True, False)), ((1200, closed), (0, 580), (False, False))),
        *(((fed, 400), (1200, 1200), (False, False)), ((0, 580), (fed, 0), (False, True))),
        *(((fed, closed), (fed, 0), (True, False)), ((0, 580), (0, fed), (False, True))),
    ]:
        scan = senses.load(0, *unlock).load(3, *machines).scan()
        assert (scan.unlocked, scan.machine_live, scan.memory, scan.address) == (*expected, 0, 0)


@pytest.mark.requirement("T5")
def test_a_points_memory_is_read_as_a_share_of_the_supply(sensing):
    bands = ((100, 250), (350, 575), (675, 905), (935, 1150))
    for supply_mv in (1760, 2000):
        senses = sensing("point").set({SUPPLY: supply_mv})
        for content, (low, high) in enumerate(bands):
            for per_mille in (low, low - 1, high, high + 1):
                scan = senses.set({MEMORY: supply_mv * per_mille / 1000}).scan()
                assert scan.memory == (content if low <= per_mille <= high else UNREADABLE)


@pytest.mark.requirement("T5")
def test_a_points_state_changes_only_on_two_readings_alike_and_with_a_supply(sensing):
    senses = sensing("point")
    assert senses.scan().memory == 0
    assert senses.scan().reads.count(MEMORY) == 1
    assert senses.spoil(MEMORY, 900).scan().memory == 0
    assert senses.spoil(MEMORY, 900, 1600).scan().memory == 0
    senses.set({SUPPLY: 0}).scan(5)
    assert senses.set({MEMORY: 900}).scan().memory == 0
    assert MEMORY not in sensing("io").scan().reads


@pytest.mark.requirement("T5")
def test_a_memory_that_cannot_be_read_says_nothing_of_the_lock(sensing):
    senses = sensing("point")
    senses.scan()
    scan = senses.set({MEMORY: 0}).scan()
    assert (scan.memory, scan.unlocked, scan.machine_live) == (UNREADABLE, False, False)


def test_a_line_that_moves_out_of_turn_is_proved_alone(sensing):
    senses = sensing()
    senses.scan()
    reads = senses.line(2, 1300).scan().reads
    assert {*reads} & {*map(tap, CHANNELS), *map(feed, CHANNELS)} == {tap(2)}


def test_no_level_counts_as_at_rest_until_it_is_proved(sensing):
    for mv in (0, STEP_MV):
        assert not sensing("signal").line(1, mv).scan(3).sound
        assert not sensing("signal").drive(1).set({SUM: mv}).scan(3).sound


@pytest.mark.requirement("T19")
def test_one_bad_reading_of_a_driver_is_forgotten_at_the_next_try(sensing):
    assert sensing().spoil(driver(1), 2000, 2000).scan().readback == 0


def test_each_ports_adc_has_its_own_units(sensing):
    units = [sensing(port=port).scan().units_per_volt for port in ("rp2", "esp32")]
    assert units == [round(65535 / 3.3), 1_000_000]


@pytest.mark.requirement("T20")
def test_the_starter_wiring_takes_its_pins_for_its_lamps(sensing):
    pins = "class Pins:\n    pin_levels = lambda self: 0b0110\nit = senses.PinsOnly(Pins())"
    senses = sensing()
    assert senses.call(f"{pins}\nit.select(3)", "it.has_open_gate()") is False
    scan = senses.scan()
    assert (scan.readback, scan.energised, scan.reads, scan.address) == (0b0110, 0b0110, [], 0)


def test_a_pass_that_proves_a_line_leaves_the_pins_at_address_0(sensing):
    scan = sensing("signal").line(0, 1300).scan()
    assert (state(scan, 0), scan.address) == (ON, 0)
