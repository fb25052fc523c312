"""Keeps alarms, events and learnt facts across a restart."""

import sqlite3
from collections import deque
from itertools import islice
from typing import Annotated, Any

from pydantic import Field

from railbench.files.databases import checked_rows
from railbench.monitor.alarms import CLEARED, RAISED, AlarmBook, Event, Subject
from railbench.monitor.kinds import Kind
from railbench.monitor.memory import Fact, Memory
from railbench.monitor.store.database import opened
from railbench.monitor.store.writer import Writer

_MAX_UNSAVED_EVENTS = 100_000
_TASK = "events"
_KIND = f"^({'|'.join(kind.word for kind in Kind)})$"
_STANDING: Any = tuple[Annotated[str, Field(pattern=_KIND)], str, str, int]
_FACT: Any = tuple[str, str, str, int]


class Journal:
    """Loads `book` and `memory` as they were last saved, and saves their changes."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self.unsaved: deque[Event] = deque(maxlen=_MAX_UNSAVED_EVENTS)
        self._forgotten: set[Fact] = set()
        self._announced: set[int] = set()
        self.book, self.memory = AlarmBook(), Memory()
        self._last_saved = 0
        self.before_standing = 0
        """The last event before the oldest standing alarm: where a new receiver joins the log."""
        if writer.path.exists():
            with opened(writer.path) as database:
                self._recall(database)

    def take_requests(self) -> list[Fact]:
        """Log what people have acknowledged, and forget and return what is to be learnt anew."""
        for alarm, kind, source, part, by, at_ms in self._writer.rows(
            "SELECT id, kind, source, part, acknowledged_by, acknowledged_ms "
            "FROM alarms WHERE unannounced"
        ):
            if alarm not in self._announced:
                self._announced.add(alarm)
                self.book.log_acknowledgement(alarm, (Kind[kind.upper()], source, part), by, at_ms)
        rows = self._writer.rows("SELECT topic, source, part FROM facts WHERE value IS NULL")
        facts = [fact for fact in rows if fact not in self._forgotten]
        self._forgotten.update(facts)
        for fact in facts:
            self.memory.forget(fact)
        return facts

    def save(self) -> list[Event]:
        """Commit the book's new events with the facts behind them, all or none, and return them."""
        events = self.book.take_events()
        self.unsaved += events
        pending = (self.unsaved, self._announced, self._forgotten, self.memory.changed)
        if any(pending) and self._writer.attempt(_TASK, self._insert, durable=True):
            self._last_saved = self.unsaved[-1].id if self.unsaved else self._last_saved
            for each in pending:
                each.clear()
        return events

    def events_after(self, event_id: int, most: int) -> list[Event]:
        """The next events to send: saved ones, and others only if they cannot be saved."""
        query = "SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?"
        if event_id < self._last_saved and (rows := self._writer.rows(query, event_id, most)):
            return [
                Event(*row[:-1])._replace(kind=row[-1] and Kind[row[-1].upper()]) for row in rows
            ]
        if _TASK in self._writer.failures and self.unsaved and self.unsaved[-1].id > event_id:
            return list(islice((each for each in self.unsaved if each.id > event_id), most))
        return []

    def _recall(self, database: sqlite3.Connection) -> None:
        last = dict(
            checked_rows(tuple[str, int], database.execute("SELECT * FROM sqlite_sequence"))
        )
        rows = database.execute(
            "SELECT kind, source, part, id FROM alarms WHERE cleared_ms IS NULL"
        )
        standing: dict[Subject, int] = {
            (Kind[kind.upper()], source, part): alarm
            for kind, source, part, alarm in checked_rows(_STANDING, rows)
        }
        self._last_saved = self.before_standing = last.get("events", 0)
        self.book = AlarmBook(standing, last.get("alarms", 0), self._last_saved)
        facts = database.execute("SELECT * FROM facts WHERE value IS NOT NULL")
        self.memory = Memory({row[:3]: row[3] for row in checked_rows(_FACT, facts)})
        if standing:
            query = "SELECT coalesce(min(id) - 1, 0) FROM events WHERE alarm = ?"
            self.before_standing = database.execute(query, (min(standing.values()),)).fetchone()[0]

    def _insert(self, database: sqlite3.Connection) -> None:
        for event in self.unsaved:
            kind = event.kind and event.kind.word
            database.execute("INSERT INTO events VALUES (?,?,?,?,?,?,?,?)", (*event[:-1], kind))
            if event.kind and event.change == RAISED:
                severity = event.kind.value.severity.name.lower()
                details = event.source, event.part, event.text, event.at_ms
                database.execute(
                    "INSERT INTO alarms (id, kind, severity, source, part, text, raised_ms) "
                    "VALUES (?,?,?,?,?,?,?)",
                    (event.alarm, kind, severity, *details),
                )
            elif event.change == CLEARED:
                row = (event.at_ms, event.alarm)
                database.execute("UPDATE alarms SET cleared_ms = ? WHERE id = ?", row)
        announced = [(alarm,) for alarm in self._announced]
        database.executemany("UPDATE alarms SET unannounced = 0 WHERE id = ?", announced)
        forget = "DELETE FROM facts WHERE (topic, source, part) = (?, ?, ?)"
        database.executemany(forget, self._forgotten)
        facts = [(*fact, value) for fact, value in self.memory.changed.items()]
        database.executemany("REPLACE INTO facts VALUES (?,?,?,?)", facts)
