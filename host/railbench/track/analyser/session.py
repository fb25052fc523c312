"""A session's SQLite file."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

from railbench.errors import InputError, RailbenchError
from railbench.files.databases import checked_rows
from railbench.measurer import Position
from railbench.track.analyser.records import Entry, Heading, Loss

FORMAT = 1

Record = TypeVar("Record", Entry, Heading, Loss, Position)

_APPLICATION_ID = int.from_bytes(b"RBtc")
_LONG_AGO_MS, _FAR_OFF_MS = -(2**62), 2**62
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE heading (name TEXT, type INTEGER, hz INTEGER)",
    """CREATE TABLE readings (
        point TEXT, time_ms INTEGER, boot_id INTEGER, number INTEGER,
        voltage_v REAL, current_a REAL, return_a REAL,
        voltage_flaws INTEGER, current_flaws INTEGER, return_flaws INTEGER,
        hz INTEGER, smet INTEGER,
        PRIMARY KEY (point, boot_id, number)
    ) WITHOUT ROWID""",
    "CREATE INDEX readings_by_time ON readings (time_ms)",
    """CREATE TABLE gaps (
        point TEXT, time_ms INTEGER, boot_id INTEGER, first INTEGER, last INTEGER, cause TEXT,
        PRIMARY KEY (point, boot_id, first)
    )""",
    "CREATE TABLE positions (point TEXT PRIMARY KEY, boot_id INTEGER, number INTEGER)",
)


class Session:
    def __init__(self, path: Path, heading: Heading | None = None) -> None:
        """With a heading, the file is made if need be, and must otherwise be of that circuit."""
        self.path = path
        if heading is None and not path.is_file():
            raise InputError(f"{path}: there is no such session. Check the path.")
        try:
            self._db = sqlite3.connect(path, isolation_level=None, timeout=30)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened: {error}. Check the path.") from None
        try:
            self.heading = self._prepare(heading)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def add(
        self, entries: Iterable[Entry], losses: Iterable[Loss], positions: Mapping[str, Position]
    ) -> None:
        """All of it is on the disk when this returns, or none of it."""
        with self._transaction():
            self._insert("readings", Entry._fields, entries)
            self._insert("gaps", Loss._fields, losses)
            self._db.executemany(
                "REPLACE INTO positions VALUES (?, ?, ?)",
                [(point, *position) for point, position in positions.items()],
            )

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads inside this see one state, although another process is still gathering."""
        with self._db:
            self._db.execute("BEGIN")
            yield

    def entries(self, from_ms: int = _LONG_AGO_MS, before_ms: int = _FAR_OFF_MS) -> Iterator[Entry]:
        which = "readings WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms, point"
        return self._records(Entry, which, from_ms, before_ms)

    def losses(self) -> list[Loss]:
        return list(self._records(Loss, "gaps ORDER BY time_ms, point"))

    def counts(self) -> dict[str, int]:
        return dict(self._rows("SELECT point, count(*) FROM readings GROUP BY point"))

    def position(self, point: str) -> Position | None:
        return next(self._records(Position, "positions WHERE point = ?", point), None)

    def newest(self, point: str) -> Entry | None:
        which = "readings WHERE point = ? ORDER BY time_ms DESC LIMIT 1"
        return next(self._records(Entry, which, point), None)

    def _prepare(self, wanted: Heading | None) -> Heading:
        if wanted and not list(self._rows("SELECT name FROM sqlite_master")):
            with self._transaction():
                for statement in _SCHEMA:
                    self._db.execute(statement)
                self._insert("heading", Heading._fields, [wanted])
        if list(self._rows("PRAGMA application_id")) != [(_APPLICATION_ID,)]:
            raise InputError(f"{self.path}: is not an analyser's session. Name another file.")
        [(version,)] = self._rows("PRAGMA user_version")
        if version != FORMAT:
            raise InputError(f"{self.path}: has format {version}, not {FORMAT}. Upgrade railbench.")
        if (found := next(self._records(Heading, "heading"), None)) is None:
            raise InputError(f"{self.path}: is damaged: it has no heading. Name another file.")
        if wanted:
            if (found.type, found.hz) != (wanted.type, wanted.hz):
                raise InputError(
                    f"{self.path}: holds a circuit of type {found.type} at {found.hz} Hz. "
                    "Give those to carry on with it, or name a new file."
                )
            # So that a reader never holds the gathering up, and a commit survives a power cut.
            list(self._rows("PRAGMA journal_mode = WAL"))
            list(self._rows("PRAGMA synchronous = FULL"))
        return found

    def _insert(self, table: str, fields: tuple[str, ...], rows: Iterable[Any]) -> None:
        marks = ", ".join("?" * len(fields))
        self._db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows)

    def _records(self, shape: type[Record], which: str, *values: object) -> Iterator[Record]:
        return self._rows(f"SELECT {', '.join(shape._fields)} FROM {which}", *values, shape=shape)

    def _rows(self, query: str, *values: object, shape: Any = tuple) -> Iterator[Any]:
        try:
            yield from checked_rows(shape, self._db.execute(query, values))
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise InputError(
                f"{self.path}: cannot be read as a session: {error}. Name one that "
                "`track gather` or `track open` wrote."
            ) from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                yield
        except sqlite3.Error as error:
            raise RailbenchError(
                f"{self.path}: cannot be written: {error}. Mend that and start again: "
                "the measurers still hold what was not stored."
            ) from None
