"""The cases of one server: it stores each change, then tells every page of it."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from railbench.errors import RailbenchError
from railbench.investigation.case import Case
from railbench.investigation.drafts import EntryDraft
from railbench.investigation.errors import EntryError
from railbench.investigation.measurers import SettlingFilter, measurer_entries
from railbench.investigation.records import Entry, Heading
from railbench.investigation.store import CaseStore
from railbench.investigation.view import View, view_of
from railbench.web.console import Console

_FOLLOW_S = 0.5

_log = logging.getLogger(__name__)


class CaseService:
    """Serves the cases, and publishes `cases`, `cases/NUMBER` and `cases/measurers`."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._store = CaseStore(console.db, create=True)
        self._cases: dict[int, Case] = {}
        self._views: dict[tuple[int, str], View] = {}
        self._viewing, self._telling = threading.Lock(), threading.Lock()
        self._entering = threading.Lock()
        self._changes = 0
        self._settling = SettlingFilter()

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        follower = threading.Thread(target=self._follow, args=(stop,), name="cases", daemon=True)
        follower.start()
        try:
            yield
        finally:
            stop.set()
            follower.join()
            self._store.close()

    def case(self, number: int) -> Case:
        self._cases[number] = case = self._store.case(number, self._cases.get(number))
        return case

    def cases(self) -> list[Case]:
        """Every case, the newest first."""
        return [
            known if (known := self._cases.get(n)) and known.revision == revision else self.case(n)
            for n, revision in self._store.revisions().items()
        ]

    def view(self, number: int, language: str) -> View:
        """A case's view, cached because every page on the case asks at once."""
        with self._viewing:
            case, view = self.case(number), self._views.get((number, language))
            if view is None or view.revision != case.revision:
                self._views[number, language] = view = view_of(case, language)
            return view

    def open_case(
        self, heading: Heading, entries: Sequence[Entry] = (), key: str | None = None
    ) -> int:
        number = self._store.open_case(heading, key)
        self.add(number, entries, key)
        return number

    def enter(self, number: int, draft: EntryDraft) -> int:
        """Check a draft against all earlier entries, store it, and return its number."""
        with self._entering:
            case = self.case(number)
            if earlier := self._store.keyed(number, draft.key):
                if not draft.repeats(self.case(number).entries[earlier - 1]):
                    raise EntryError("key_taken", entry=earlier)
                return earlier
            entry = draft.entry(case)
            return entry.number or self.add(number, [entry], draft.key)

    def add(self, number: int, entries: Sequence[Entry], key: str | None = None) -> int:
        last = self._store.add(number, entries, key)
        with self._telling:  # or an older revision could be the last to be published
            self._changes += 1
            self._console.hub.publish(f"cases/{number}", self.case(number).revision)
            self._console.hub.publish("cases", self._changes)
        return last

    def follow_measurers(self) -> None:
        readings = self._console.measurers.get()
        self._console.hub.publish("cases/measurers", readings and readings.circuit)
        if readings and (values := self._settling.steady(readings.time_ms, readings.values)):
            for case in self.cases():
                if entries := measurer_entries(case, readings.circuit, values):
                    self.add(case.number, entries)

    def _follow(self, stop: threading.Event) -> None:
        while not stop.wait(_FOLLOW_S):
            try:
                self.follow_measurers()
            except RailbenchError as error:
                _log.warning("The measurers' readings were not entered: %s", error)
