"""What earlier runs found, so that a run can be stopped, and repeated for little."""

import json
import sqlite3
from pathlib import Path
from typing import NamedTuple

from railbench_hil.mutation.firmware import Hits
from railbench_hil.mutation.suite import Result

_FORMAT = 2
_TABLES = """
PRAGMA synchronous = OFF;
CREATE TABLE IF NOT EXISTS coverage (test PRIMARY KEY, fingerprint, hits, cpu_s);
CREATE TABLE IF NOT EXISTS trials (mutant, test, fingerprint, result, PRIMARY KEY (mutant, test));
"""


class Coverage(NamedTuple):
    fingerprint: str
    """Of the test's own source, and of the files of the firmware that it ran."""
    hits: Hits
    cpu_s: float


class Trial(NamedTuple):
    fingerprint: str
    result: Result


class Ledger:
    def __init__(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._database = sqlite3.connect(folder / f"{name}.{_FORMAT}.db", isolation_level=None)
        self._database.executescript(_TABLES)

    def close(self) -> None:
        self._database.close()

    def expire(self) -> None:
        """Nothing counts any longer, but a mutant's last killer is still tried first."""
        for table in ("coverage", "trials"):
            self._database.execute(f"UPDATE {table} SET fingerprint = ''")

    def coverage(self) -> dict[str, Coverage]:
        return {
            test: Coverage(fingerprint, json.loads(hits), cpu_s)
            for test, fingerprint, hits, cpu_s in self._database.execute("SELECT * FROM coverage")
        }

    def note_coverage(self, test: str, coverage: Coverage) -> None:
        row = (test, coverage.fingerprint, json.dumps(coverage.hits), coverage.cpu_s)
        self._database.execute("REPLACE INTO coverage VALUES (?, ?, ?, ?)", row)

    def trials(self, mutant: str) -> dict[str, Trial]:
        rows = self._database.execute("SELECT * FROM trials WHERE mutant = ?", (mutant,))
        return {test: Trial(fingerprint, Result(result)) for _, test, fingerprint, result in rows}

    def note_trial(self, mutant: str, test: str, trial: Trial) -> None:
        row = (mutant, test, trial.fingerprint, trial.result.value)
        self._database.execute("REPLACE INTO trials VALUES (?, ?, ?, ?)", row)
