"""The decoder alone, in passes of 1 ms, so that each of its times is held to the millisecond."""

import pytest

from railbench_protocol.atc import Aspect, Cause
from tests.support.firmware.parts import Parts

pytestmark = pytest.mark.requirement("A5")

_ON_BOARD = """
from atc.decoder import Decoder

def play(spells, ask, step_ms):
    it, stamp, edges, end_us, now_ms, told = Decoder(), -1, 0, 0, step_ms, [(0, 0)]
    for carrier, us, new_edges in spells:
        end_us += us
        while now_ms * 1000 < end_us:
            answer = ask(it, it.decode(stamp, carrier, step_ms))
            if answer != told[-1][1]:
                told.append((now_ms, answer))
            now_ms += step_ms
        if new_edges:
            edges += new_edges
            stamp = edges % 1024 << 20 | end_us % 2**20
    return told[1:]
"""
NAMES = {each: each.name.rpartition("_")[2] for each in Aspect}
# A period in whole milliseconds for each aspect, and one that is no aspect's.
PERIOD_MS = {"210": 100, "160": 66, "110": 45, "70": 35, "30": 28, "wrong": 40}


def periods(*each_ms, carrier=1):
    """Each ends in an edge."""
    return [(carrier, round(1000 * ms), 1) for ms in each_ms]


def code(name, count, carrier=1):
    return periods(*count * [PERIOD_MS[name]], carrier=carrier)


def steady(ms):
    return [(1, 1000 * ms, 0)]


def gap(ms):
    return [(0, 1000 * ms, 0)]


def noise(ms):
    """No period is an aspect's or like the last, and none is a turn of steady carrier."""
    return periods(*ms // 200 * [80, 120])


def knowing(name):
    """It ends in an edge, after a run that is too long for a burst."""
    return steady(700) if name == "03" else code(name, 600 // PERIOD_MS[name] + 1)


@pytest.fixture
def play(bench, tmp_path):
    """Gives each change that comes after `before`, with the milliseconds since."""
    parts = Parts(bench, tmp_path, "atc")
    parts.do(_ON_BOARD)

    def play(before, spells, ask="aspect", step_ms=1):
        start_ms = sum(us for _, us, _ in before) // 1000
        whole = [*before, *spells, (spells[-1][0], 1000 * step_ms, 0)]
        told = parts.get(f"play({whole}, lambda it, aspect: {ask}, {step_ms})")
        return [
            (ms - start_ms, NAMES[it] if ask == "aspect" else it)
            for ms, it in told
            if ms > start_ms or not before
        ]

    return play


def test_each_wait_runs_out_in_its_very_millisecond(play):
    assert play(knowing("70"), gap(1000)) == [(560, "02")]
    # An edge counts as a pass old when it is seen.
    assert play(knowing("70"), steady(1000)) == [(639, "03")]
    assert play(knowing("70"), noise(1200)) == [(910, "02"), (950, "03")]


def test_each_wait_counts_from_power_up_too(play):
    assert play([], gap(1000)) == [(560, "02")]
    assert play([], steady(1000)) == [(641, "03")]
    assert play([], noise(1200)) == [(910, "02"), (950, "03")]


def test_the_loss_of_the_carrier_ends_03_and_gives_the_next_carrier_its_full_time(play):
    assert play(knowing("03"), gap(600) + noise(1200)) == [(560, "02"), (599 + 950, "03")]


@pytest.mark.parametrize("shown", ["03", "30", "70", "110", "160", "210"])
def test_a_lower_code_is_believed_after_190_ms_and_a_higher_after_480(play, shown):
    for heard in {"30", "70", "110", "160", "210"} - {shown}:
        period_ms, wait_ms = PERIOD_MS[heard], 480 if int(heard) > int(shown) else 190
        before = knowing(shown) + (periods(1) if shown == "03" else [])
        count = -(-wait_ms // period_ms)
        assert play(before, code(heard, count)) == [(count * period_ms, heard)]


def test_a_turn_of_steady_carrier_from_440_ms_is_03_as_it_ends(play):
    assert play(knowing("70"), periods(439) + code("70", 3)) == []
    assert play(knowing("70"), periods(440) + code("70", 3)) == [(440, "03")]


def test_a_second_turn_of_240_ms_within_1_5_s_of_the_first_is_03(play):
    def second_turn(first_ms, *between):
        return play(knowing("210") + periods(first_ms, *between), steady(300))

    assert second_turn(239, *5 * [100]) == []
    assert second_turn(240, *5 * [100]) == [(239, "03")]
    assert second_turn(240, *12 * [100], 60) == [(239, "03")]
    assert second_turn(240, *12 * [100], 61) == []


def test_time_with_no_carrier_is_no_part_of_a_turn(play):
    turn = gap(300) + periods(200) + code("210", 5)
    assert play(knowing("210"), 3 * turn) == []


def test_no_code_ends_the_03_of_two_turns_within_1_5_s(play):
    turns = knowing("210") + periods(300, 100, 100, 300)
    assert play(turns, code("210", 16)) == [(1500, "210")]


def test_a_carrier_that_is_steady_for_640_ms_ends_the_memory_of_turns(play):
    turns = knowing("210") + periods(300, 100, 100)
    assert play(turns + periods(639), code("210", 5)) == []
    assert play(turns + periods(640), code("210", 5)) == [(500, "210")]
    assert play(turns + steady(640) + gap(20) + periods(80), code("210", 5) + steady(300)) == [
        (500, "210")
    ]


def test_a_burst_is_remembered_for_1500_ms(play):
    burst = knowing("210") + code("110", 2) + periods(80)
    for odd_ms, told in (9, ["110"]), (10, []):
        spells = code("210", 14) + periods(odd_ms) + code("110", 2)
        assert [aspect for _, aspect in play(burst, spells)] == told


def test_a_run_of_480_ms_is_no_burst(play):
    for last_ms, told in (34.499, []), (34.5, ["210"]):
        run = periods(*9 * [34.5], *4 * [33.75], last_ms)
        assert [aspect for _, aspect in play(knowing("210") + run, code("210", 6))] == told


def test_a_short_run_of_a_higher_code_or_of_noise_is_no_burst(play):
    for between in code("210", 3), noise(400):
        assert play(knowing("70") + between, code("110", 11)) == [(495, "110")]


def test_a_code_that_is_coming_holds_03_off_for_120_ms_from_each_edge(play):
    for name in "30", "210":
        spells = noise(800) + periods(140 - PERIOD_MS[name]) + code(name, 1) + steady(200)
        assert play(knowing("70"), spells) == [(910, "02"), (940 + 120, "03")]


def test_a_code_is_heard_for_120_ms_from_each_edge(play):
    spells = code("70", 3) + code("30", 1) + steady(200)
    assert play([], spells, f"it.hears({Aspect.SPEED_30})") == [(133, True), (253, False)]


def test_a_wrong_frequency_explains_the_carrier_after_four_periods_like_the_last_and_190_ms(play):
    def ms_to_03(*run_ms):
        """From the end of the run."""
        return play(knowing("70") + periods(*run_ms), noise(1200))[-1][0]

    assert ms_to_03(*4 * [150]) == 950 - 600
    assert ms_to_03(*5 * [150]) == 950
    assert ms_to_03(38.001, *4 * [38], 37.999) == 950 - 228
    assert ms_to_03(*6 * [38]) == 950


def test_a_code_explains_the_carrier_with_two_periods_that_are_within_a_512th(play):
    def ms_to_03(*run_ms):
        return play(knowing("70") + periods(60 - sum(run_ms) % 1, *run_ms), noise(1200))[-1][0]

    # That is 195 us of each second period here.
    assert ms_to_03(100.06, 99.865) == ms_to_03(100.131, 100.326) == 950
    assert ms_to_03(99.902, 100.098) == 950 - 260


def test_a_code_holds_02_off_once_it_has_lasted_190_ms(play):
    assert play(knowing("70") + periods(*6 * [27.143], 27.142), noise(1000))[0] == (910, "02")
    assert play(knowing("70") + code("30", 6), noise(1000))[0] == (910 - 168, "02")


def test_no_period_is_timed_from_an_edge_of_a_second_ago(play):
    # By the timer's clock, this silence is one more period.
    spells = gap(1000) + periods(148.576) + code("210", 5)
    assert play(knowing("210"), spells) == [(560, "02"), (1649, "210")]


def slow(period_ms, count, lag_ms=0):
    """The detector rises `lag_ms` after each edge, and holds for half the period."""
    half_ms = period_ms // 2
    return count * (gap(lag_ms) + steady(half_ms - lag_ms) + periods(half_ms, carrier=0))


def test_a_modulation_so_slow_that_the_carrier_drops_in_each_period_is_02(play):
    assert {aspect for _, aspect in play(knowing("70"), slow(400, 5))} == {"02"}
    assert {aspect for _, aspect in play(knowing("70"), slow(400, 5, lag_ms=1))} == {"02"}


def test_a_carrier_that_drops_late_or_comes_back_without_an_edge_is_not_slow(play):
    assert (950, "03") in play(knowing("70"), slow(402, 5))
    assert (950, "03") in play(knowing("70"), slow(400, 5, lag_ms=2))


def test_an_edge_under_the_carrier_ends_a_slow_modulation(play):
    before = knowing("70") + slow(400, 3)
    assert play(before, periods(80)) == [(80, "03")]


@pytest.mark.requirement("A11")
def test_a_code_with_no_carrier_for_190_ms_is_a_cause_until_the_carrier_is_back(play):
    for first_ms, at_ms in (11, 289), (10, 190):
        spells = steady(first_ms) + periods(100 - first_ms, carrier=0) + code("210", 2, carrier=0)
        told = play(knowing("210"), spells + gap(100) + steady(10), "it.trouble")
        assert told == [(first_ms + at_ms, Cause.NO_CARRIER), (400, 0)]


@pytest.mark.requirement("A11")
def test_it_takes_480_ms_of_a_code_to_find_the_carrier_line_broken(play):
    spells = periods(20, *10 * [34.5], *4 * [33.75], carrier=0)
    assert play([], spells, "it.trouble") == [(500, Cause.NO_CARRIER)]


def test_a_carrier_at_power_up_is_no_slow_modulation(play):
    assert play([], steady(500) + gap(500)) == [(910, "02"), (950, "03")]


def test_a_slow_modulations_carrier_may_rise_a_whole_pass_after_its_edge(play):
    told = play(knowing("210"), slow(400, 5, lag_ms=20), step_ms=20)
    assert {aspect for _, aspect in told} == {"02"}


def test_stamps_whose_count_stands_still_are_no_regular_frequency(play):
    for edges, told in (1023, ["02"]), (1024, []):
        spells = 40 * [(1, 20_000, edges)]
        assert [aspect for _, aspect in play(knowing("03"), spells, step_ms=20)] == told


def test_even_after_a_burst_one_period_lowers_nothing(play):
    burst = knowing("210") + code("110", 2) + code("210", 2)
    assert play(burst, code("70", 1) + code("210", 2)) == []


def test_many_wrong_periods_in_one_pass_are_no_burst(play):
    for passes, told in (2, []), (3, [(90, "110")]):
        assert play(knowing("210") + passes * [(1, 20_000, 2)], code("110", 2)) == told


def test_a_gap_of_half_a_second_that_ends_in_an_edge_changes_nothing(play):
    assert play(knowing("70"), periods(500, carrier=0) + code("70", 10)) == []
