"""The running monitor's connection. A write that fails is reported, and stops nothing else."""

import sqlite3
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from railbench.errors import InputError, RailbenchError
from railbench.files.databases import code_of
from railbench.monitor.store.database import is_full, open_for_monitor, opened, reason

# A moment's lock is no failure. This many cycles of it are.
_PATIENCE = 25
# A write that has failed may be a large one, so it is not tried in every cycle.
_RETRY_EVERY = 5


class Writer:
    def __init__(self, path: Path) -> None:
        """Open the database. A wrong path is refused, but a full disk is not."""
        self.path = path
        self.failures: dict[str, str] = {}
        """Why each task cannot be done."""
        self._misses: Counter[str] = Counter()
        self._database: sqlite3.Connection | None = None
        try:
            self._database = open_for_monitor(path)
        except sqlite3.Error as error:
            if not is_full(path, error):
                raise InputError(reason(path, error)) from None

    def close(self) -> None:
        if self._database:
            self._database.close()

    def attempt(
        self, task: str, work: Callable[[sqlite3.Connection], object], *, durable: bool = False
    ) -> bool:
        """Do the work in one transaction. A `durable` one also outlasts a power cut."""
        if task in self.failures and self._misses[task] % _RETRY_EVERY:
            self._misses[task] += 1
            return False
        try:
            self._database = self._database or open_for_monitor(self.path)
            self._database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                work(self._database)
        except (sqlite3.Error, RailbenchError) as error:
            self._miss(task, error)
            return False
        self.failures.pop(task, None)
        del self._misses[task]
        return True

    def retry_now(self) -> None:
        self._misses.clear()

    def rows(self, query: str, *values: object) -> list[Any]:
        """A query's rows, or none if it fails. The next write gives the reason."""
        with suppress(sqlite3.Error, RailbenchError):
            if self._database:
                return self._database.execute(query, values).fetchall()
            with opened(self.path) as database:
                return database.execute(query, values).fetchall()
        return []

    def _miss(self, task: str, error: sqlite3.Error | RailbenchError) -> None:
        self._misses[task] += 1
        if isinstance(error, RailbenchError):
            self.failures[task] = str(error)
        elif code_of(error) != sqlite3.SQLITE_BUSY or self._misses[task] >= _PATIENCE:
            self.failures[task] = reason(self.path, error)
