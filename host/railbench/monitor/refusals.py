"""Fetches each board's log of refused maintenance requests. Asking for it changes nothing."""

import secrets
from collections.abc import Iterable, Iterator

from railbench.links import Transport
from railbench.logic.polling import Answer, Other
from railbench.station import Keys, TerminalSpec
from railbench_protocol import Address, Frame, Side, encode
from railbench_protocol.maintenance import MaintenanceLog, MaintenanceQuery
from railbench_protocol.messages import MAX_NUMBER

_EVERY_CYCLES = 25
_MAINTAINER = Address(0, Side.A)


def send_query(
    links: Transport, spec: TerminalSpec, side: str, key: bytes, query: MaintenanceQuery
) -> None:
    frame = Frame(_MAINTAINER, Address(spec.id, Side[side]), query)
    links.send(spec.links[side], encode(frame, key))


class RefusalLogs:
    def __init__(self, keys: Keys, links: Transport) -> None:
        self._keys, self._links = keys, links
        self._cycle = 0
        self._serials: dict[tuple[str, str], int] = {}

    def ask(self, answers: Iterable[Answer]) -> None:
        """A few boards each cycle, of those that have a key and have just answered to it.

        Any other board would refuse the query, and log that.
        """
        self._cycle += 1
        for spec, side, _, _ in answers:
            if (spec.id + self._cycle) % _EVERY_CYCLES == 0 and (
                key := self._keys.key_of(spec.name)
            ):
                serial = self._serials[spec.name, side] = secrets.randbelow(MAX_NUMBER)
                send_query(self._links, spec, side, key, MaintenanceQuery(serial, 1))

    def among(self, others: Iterable[Other]) -> Iterator[tuple[str, str, MaintenanceLog]]:
        """The answers to those queries, by terminal and side."""
        for spec, side, log in others:
            if (
                isinstance(log, MaintenanceLog)
                and self._serials.get((spec.name, side)) == log.serial
            ):
                del self._serials[spec.name, side]
                yield spec.name, side, log
