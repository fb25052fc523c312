import sqlite3
from contextlib import closing

import pytest

from railbench.errors import InputError
from railbench.investigation import store as store_module
from railbench.investigation.amounts import Amount
from railbench.investigation.records import Entry
from railbench.investigation.store import CaseStore
from tests.support.investigation import standard_case, volts

pytestmark = pytest.mark.requirement("V9")

READING = Entry("reading", volts(3, "cut", 5), Amount(1.5, 0.1), "1,5 V", (), "運転指令'; --")


@pytest.fixture
def store(tmp_path):
    with CaseStore(tmp_path / "cases.db", create=True) as store:
        store.open_case(standard_case().heading)
        yield store


def test_another_connection_reads_back_all_that_was_stored(store):
    store.add(1, [READING, Entry("note", text="wet")])
    with CaseStore(store.path) as other:
        case = other.case(1)
    assert case.heading == standard_case().heading
    assert [entry._replace(time_ms=0) for entry in case.entries] == [
        READING._replace(number=1),
        Entry("note", text="wet", number=2),
    ]


def test_a_repeat_with_the_same_key_adds_nothing(store):
    assert [store.add(1, [READING], key) for key in ("a", "b", "a", None, None)] == [1, 2, 1, 3, 4]
    assert store.revisions() == {1: 4}


def test_a_case_is_opened_once_for_each_key(store):
    heading = standard_case().heading
    assert [store.open_case(heading, key) for key in ("a", "b", "a", None, None)] == [2, 3, 2, 4, 5]
    assert store.case(2).heading == heading


def test_entries_that_do_not_all_fit_are_all_refused(store, monkeypatch):
    monkeypatch.setattr(store_module, "MAX_ENTRIES", 2)
    with pytest.raises(InputError, match="up to 2 entries"):
        store.add(1, [READING] * 3)
    assert store.case(1).entries == ()


@pytest.mark.parametrize(
    "change", ["DELETE FROM entries", "UPDATE entries SET value = 2", "DELETE FROM cases"]
)
def test_history_cannot_be_rewritten(store, change):
    store.add(1, [READING])
    with closing(sqlite3.connect(store.path)) as db, pytest.raises(sqlite3.Error, match="history"):
        db.execute(change)


@pytest.mark.parametrize(
    ("change", "message"),
    [("user_version = 2", "reads format 1, not 2"), ("application_id = 7", "not a file of cases")],
)
def test_a_later_format_or_another_programs_file_is_refused(store, change, message):
    with closing(sqlite3.connect(store.path)) as db:
        db.execute(f"PRAGMA {change}")
    with pytest.raises(InputError, match=message):
        CaseStore(store.path, create=True)


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("my notes\n" * 50)
    with pytest.raises(InputError, match="not a file of cases"):
        CaseStore(path, create=True)
    assert path.read_text() == "my notes\n" * 50
