"""Fetches each board's maintenance state, because its status does not tell of a rollback."""

import secrets
from collections.abc import Iterable, Iterator

from railbench.links import Transport
from railbench.logic.polling import Answer, Other
from railbench.monitor.refusals import send_query
from railbench.station import Keys
from railbench_protocol.maintenance import MaintenanceQuery, MaintenanceState
from railbench_protocol.messages import MAX_NUMBER

_RETRY_CYCLES = 25


class BankStates:
    """Once a boot, as only a boot changes banks, and asking may renew a maintainer's challenge."""

    def __init__(self, keys: Keys, links: Transport) -> None:
        self._keys, self._links = keys, links
        self._cycle = 0
        self._boot_ids: dict[tuple[str, str], int] = {}
        self._serials: dict[tuple[str, str], int] = {}

    def ask(self, answers: Iterable[Answer]) -> None:
        self._cycle += 1
        for spec, side, _, status in answers:
            board = spec.name, side
            overdue = board in self._serials and (spec.id + self._cycle) % _RETRY_CYCLES == 0
            if overdue or self._boot_ids.get(board) != status.boot_id:
                self._boot_ids[board] = status.boot_id
                if key := self._keys.key_of(spec.name):
                    serial = self._serials[board] = secrets.randbelow(MAX_NUMBER)
                    send_query(self._links, spec, side, key, MaintenanceQuery(serial, 0))

    def among(self, others: Iterable[Other]) -> Iterator[tuple[str, str, MaintenanceState]]:
        """The answers to those queries, by terminal and side."""
        for spec, side, state in others:
            board = spec.name, side
            if isinstance(state, MaintenanceState) and self._serials.get(board) == state.serial:
                del self._serials[board]
                yield spec.name, side, state
