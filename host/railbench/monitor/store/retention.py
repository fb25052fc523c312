"""Deletes what is past its time, in batches so small that no cycle waits for it."""

import sqlite3

from railbench.monitor.settings import Retention

DAY_MS = 86_400_000

_BATCH_ROWS = 1000
_OLD_CURRENTS = f"""
DELETE FROM currents WHERE rowid IN (
    SELECT rowid FROM currents WHERE start_ms < ? ORDER BY start_ms LIMIT {_BATCH_ROWS}
)"""
_FIRST_CURRENTS = "DELETE FROM currents WHERE start_ms = (SELECT min(start_ms) FROM currents)"
_OLD_EVENTS = f"""
DELETE FROM events WHERE id IN (
    SELECT id FROM events WHERE at_ms < ? AND +id <= ?
    AND (alarm IS NULL OR alarm NOT IN (SELECT id FROM alarms WHERE cleared_ms IS NULL))
    LIMIT {_BATCH_ROWS}
)"""
_OLD_ALARMS = f"""
DELETE FROM alarms WHERE id IN (
    SELECT id FROM alarms WHERE cleared_ms < ? AND NOT unannounced LIMIT {_BATCH_ROWS}
)"""


def prune(database: sqlite3.Connection, keep: Retention, now_ms: int, delivered: int) -> bool:
    """Delete a batch, but no event after `delivered`. Returns whether there may be more."""
    currents_from_ms = now_ms - keep.currents_days * DAY_MS
    events_from_ms = now_ms - keep.events_days * DAY_MS
    deleted = [
        database.execute(_OLD_CURRENTS, (currents_from_ms,)).rowcount,
        database.execute(_OLD_EVENTS, (events_from_ms, delivered)).rowcount,
        database.execute(_OLD_ALARMS, (events_from_ms,)).rowcount,
    ]
    # A moment at a time, since a whole batch would be hours of a small station's currents.
    while sum(deleted) < _BATCH_ROWS and used_bytes(database) > keep.max_mib * 2**20:
        deleted.append(database.execute(_FIRST_CURRENTS).rowcount)
        if not deleted[-1]:
            break
    return any(deleted)


def used_bytes(database: sqlite3.Connection) -> int:
    return _bytes_in(database, "page_count") - spare_bytes(database)


def spare_bytes(database: sqlite3.Connection) -> int:
    """Room inside the file, which deleted rows have left."""
    return _bytes_in(database, "freelist_count")


def _bytes_in(database: sqlite3.Connection, pages: str) -> int:
    query = f"SELECT {pages} * page_size FROM pragma_{pages}, pragma_page_size"
    return int(database.execute(query).fetchone()[0])
