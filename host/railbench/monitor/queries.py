"""Asks boards for what their status omits: refused maintenance requests, and rollbacks."""

import secrets
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from railbench.links import Transport
from railbench.logic.polling import Answer, Other
from railbench.station import Keys, TerminalSpec
from railbench_protocol import Address, Frame, Side, encode
from railbench_protocol.maintenance import MaintenanceLog, MaintenanceQuery, MaintenanceState
from railbench_protocol.messages import MAX_NUMBER

_EVERY_CYCLES = 25
_MAINTAINER = Address(0, Side.A)

_Reply = TypeVar("_Reply", MaintenanceLog, MaintenanceState)


class _Queries(Generic[_Reply]):
    """Sends one kind of maintenance query, and picks out the replies."""

    _reply: type[_Reply]

    def __init__(self, keys: Keys, links: Transport) -> None:
        self._keys, self._links = keys, links
        self._cycle = 0
        self._serials: dict[tuple[str, str], int] = {}

    def replies(self, others: Iterable[Other]) -> Iterator[tuple[str, str, _Reply]]:
        """The replies among these messages, each with its terminal and side."""
        for spec, side, reply in others:
            board = spec.name, side
            if isinstance(reply, self._reply) and self._serials.get(board) == reply.serial:
                del self._serials[board]
                yield spec.name, side, reply

    def _is_due(self, spec: TerminalSpec) -> bool:
        return (spec.id + self._cycle) % _EVERY_CYCLES == 0

    def _send(self, spec: TerminalSpec, side: str) -> None:
        """Query a board that has just answered, if it has a key. Others would log a refusal."""
        if key := self._keys.key_of(spec.name):
            serial = self._serials[spec.name, side] = secrets.randbelow(MAX_NUMBER)
            query = MaintenanceQuery(serial, int(self._reply is MaintenanceLog))
            frame = Frame(_MAINTAINER, Address(spec.id, Side[side]), query)
            self._links.send(spec.links[side], encode(frame, key))


class RefusalQueries(_Queries[MaintenanceLog]):
    """Fetches a few boards' logs of refused requests in each cycle. Asking changes nothing."""

    _reply = MaintenanceLog

    def ask(self, answers: Iterable[Answer]) -> None:
        self._cycle += 1
        for spec, side, _, _ in answers:
            if self._is_due(spec):
                self._send(spec, side)


class RollbackQueries(_Queries[MaintenanceState]):
    """Fetches each board's maintenance state, which tells of a rollback, once a boot.

    Only a boot changes banks, and asking may renew a maintainer's challenge.
    """

    _reply = MaintenanceState

    def __init__(self, keys: Keys, links: Transport) -> None:
        super().__init__(keys, links)
        self._boot_ids: dict[tuple[str, str], int] = {}

    def ask(self, answers: Iterable[Answer]) -> None:
        self._cycle += 1
        for spec, side, _, status in answers:
            board = spec.name, side
            overdue = board in self._serials and self._is_due(spec)
            if overdue or self._boot_ids.get(board) != status.boot_id:
                self._boot_ids[board] = status.boot_id
                self._send(spec, side)
