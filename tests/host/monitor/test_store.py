"""What is stored, and for how long."""

import sqlite3
from collections import Counter
from contextlib import closing
from itertools import pairwise

import pytest

from railbench.errors import InputError, RailbenchError
from railbench.monitor.settings import Retention
from railbench.monitor.store.currents import read_currents
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import acknowledge, list_alarms, list_events
from railbench.monitor.store.retention import DAY_MS, prune, used_bytes
from tests.support.monitor import START_S, Room

pytestmark = pytest.mark.requirement("M9")

EVER = (0, 2**62)


def samples(room, since_ms=EVER[0], until_ms=EVER[1]):
    with opened(room.database) as database:
        return list(read_currents(database, "home", since_ms, until_ms))


def changes(room):
    with opened(room.database) as database:
        return [(each["change"], each["alarm"]) for each in list_events(database, *EVER)]


def test_every_cycle_of_every_lamp_and_side_is_stored(bench, room, home):
    from_ms, drawn_ma = START_S * 1000 + bench.now_ms, range(60, 180, 2)
    for current_ma in drawn_ma:
        home.set_lamp_current("G", current_ma)
        bench.run(ms=20)
        room.run(0.2)
    room.stop()
    stored = samples(room, since_ms=from_ms)
    assert Counter((each.side, each.lamp) for each in stored) == {
        (side, lamp): 60 for side in "AB" for lamp in home.spec.lamps
    }
    green = [each for each in stored if (each.side, each.lamp) == ("B", "G")]
    assert [each.current_ma for each in green] == pytest.approx(list(drawn_ma), abs=1)
    assert {later.at_ms - earlier.at_ms for earlier, later in pairwise(green)} <= {199, 200, 201}
    assert {(each.lamp, each.lit) for each in stored if each.current_ma} == {("G", True)}
    assert {each.at_ms for each in samples(room, green[3].at_ms, green[4].at_ms)} == {
        green[3].at_ms
    }


def test_no_sample_is_lost_when_the_clock_is_set_back(room, home):
    room.stop()
    before = len(samples(room))
    room.start()
    room.run(1)
    room.clock_ahead_s = -3600
    room.run(1)
    room.stop()
    assert len(samples(room)) - before == 10 * 2 * 4


def test_an_acknowledged_alarm_is_listed_until_it_clears(bench, room, home):
    home.break_lamp("G")
    room.run(1)
    for by in ("first", "second"):
        with opened(room.database) as database:
            acknowledge(database, [1], by, START_S * 1000)
            assert [each["acknowledged_by"] for each in list_alarms(database)] == ["first"]
        room.run(1)
    home.mend_lamp("G")
    bench.logic.clear_alarms(home)
    room.run(4)
    with opened(room.database) as database:
        assert list_alarms(database) == []
    assert changes(room)[1:] == [("raised", 1), ("acknowledged", 1), ("cleared", 1)]


def test_retention_spares_what_stands_and_numbers_are_not_used_again(room, home):
    def raise_and_clear():
        home.cut_side_link()
        room.run(4)
        home.mend_side_link()
        room.run(4)

    home.break_lamp("G")
    raise_and_clear()
    room.clock_ahead_s = 6 * 86_400
    room.run(1)
    assert samples(room)[0].at_ms < (START_S + 1) * 1000
    room.clock_ahead_s = 8 * 86_400
    room.run(1)
    assert samples(room)[0].at_ms > (START_S + 6 * 86_400) * 1000
    assert len(room.alarms()) == 2
    room.clock_ahead_s = 401 * 86_400
    room.run(1)
    assert (room.ever_raised(), changes(room)) == (["home lamp_broken G"], [("raised", 1)])
    room.start()
    raise_and_clear()
    assert [alarm["id"] for alarm in room.alarms()] == [1, 3]


def test_retention_spares_what_is_owed_and_keeps_to_its_size(room, home):
    room.stop()
    now_ms = START_S * 1000 + 500 * DAY_MS
    with opened(room.database) as database:
        blocks = [(now_ms + n, 1, bytes(1000)) for n in range(4000)]
        database.executemany("INSERT INTO currents VALUES (?, ?, ?)", blocks)
        while prune(database, Retention(max_mib=1), now_ms, delivered=1):
            pass
        assert 0.9 < used_bytes(database) / 2**20 <= 1
        assert database.execute("SELECT max(start_ms) FROM currents").fetchone() == (now_ms + 3999,)
        assert [each["text"] for each in list_events(database, *EVER)] == ["stopped"]


def test_a_locked_database_is_an_alarm_and_loses_nothing(room, home):
    with closing(sqlite3.connect(room.database)) as other:
        other.execute("BEGIN IMMEDIATE")
        home.break_lamp("G")
        room.run(6)
    assert "another program keeps it locked" in room.events[-1].text
    assert room.run(8) == {"home lamp_broken G"}
    assert room.ever_raised() == ["home lamp_broken G", "monitor storage_failed"]
    room.stop()
    assert len(samples(room, since_ms=START_S * 1000 + 6900)) == 14 * 5 * 2 * 4


def test_a_second_monitor_is_refused(bench, room, home):
    with pytest.raises(RailbenchError, match="another monitor"):
        Room(bench, room.database).start()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 2", "reads format 1, not 2"),
        ("PRAGMA application_id = 0", "not a railbench monitor's database"),
    ],
)
def test_a_database_of_another_kind_is_left_alone(room, home, change, message):
    room.stop()
    with closing(sqlite3.connect(room.database)) as other:
        other.execute(change)
    before = room.database.read_bytes()
    for use in (room.start, room.alarms):
        with pytest.raises(InputError, match=message):
            use()
    assert room.database.read_bytes() == before
