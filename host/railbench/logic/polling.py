"""Asks every board of a station for its status. It commands nothing."""

import secrets
import time
from collections.abc import Callable, Container
from typing import NamedTuple

from railbench.languages import phrase
from railbench.links import Arrival, Transport
from railbench.station import Keys, Station, TerminalSpec
from railbench_protocol import (
    Address,
    Frame,
    FrameError,
    Side,
    Status,
    StatusRequest,
    decode,
    encode,
)
from railbench_protocol.messages import CYCLE_MS, MAX_NUMBER, Message

# One lost request passes unseen. The second shows.
STALE_AFTER_MS = 500

# Answers are read between batches: those of a whole station would overflow a socket's buffer.
_BATCH_TERMINALS = 32
_CYCLE_S = CYCLE_MS / 1000


class Reading(NamedTuple):
    """A side's fresh status, or why there is none."""

    status: Status | None
    cause: str | None = None


class Answer(NamedTuple):
    """One board's status, with the time at which it was asked for."""

    spec: TerminalSpec
    side: str
    asked_s: float
    status: Status


class Other(NamedTuple):
    """An authentic message from a board that is not its status."""

    spec: TerminalSpec
    side: str
    message: Message


class StatusPoller:
    """Asks for every board's status at each `poll`. `only` limits it to some links."""

    def __init__(
        self,
        station: Station,
        keys: Keys,
        links: Transport,
        *,
        only: Container[str] | None = None,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._source = Address(station.logic.id, Side.A)
        self._specs = list(station.terminals.values())
        self._keys = {spec.name: keys.key_of(spec.name) for spec in self._specs}
        self._links, self._clock_s = links, clock_s
        self._boards = {
            url: (spec, side)
            for spec in self._specs
            for side, url in spec.links.items()
            if only is None or url in only
        }
        self._due_s = clock_s()
        self._answers: list[Answer] = []
        self.others: list[Other] = []
        """Those that came during the last poll."""
        self._lost = links.lost
        self._asked_s: dict[int, float] = {}
        self._latest: dict[str, tuple[float, int, Status]] = {}

    def poll(self) -> list[Answer]:
        """Ask each board once, listen for the rest of a cycle, and return what came."""
        nonce, start_s = secrets.randbelow(MAX_NUMBER), self._clock_s()
        self._answers, self.others = [], []
        self._asked_s = {old: at_s for old, at_s in self._asked_s.items() if self._is_fresh(at_s)}
        self._asked_s[nonce] = start_s
        for count, spec in enumerate(self._specs, 1):
            request = Frame(self._source, Address(spec.id), StatusRequest(nonce))
            data = encode(request, self._keys[spec.name])
            for url in spec.links.values():
                if url in self._boards:
                    self._links.send(url, data)
            if count % _BATCH_TERMINALS == 0:
                self._listen(until_s=0)
        # The caller's own work counts toward the cycle, but a stall is not made up in a burst.
        self._due_s = max(self._due_s + _CYCLE_S, start_s + _CYCLE_S / 2)
        self._listen(until_s=self._due_s)
        self._lost = self._links.lost
        return self._answers

    def reading(self, spec: TerminalSpec, side: str) -> Reading:
        url = spec.links[side]
        if lost := self._lost.get(url):
            return Reading(None, str(lost))
        if url not in self._latest:
            return Reading(None, phrase("no answer yet: off, or another address, ID or key"))
        asked_s, answered_as, status = self._latest[url]
        if not self._is_fresh(asked_s):
            return Reading(None, phrase("silent for {seconds:.0f} s", self._clock_s() - asked_s))
        if answered_as != Side[side]:
            return Reading(None, phrase("this board was flashed as the other side"))
        return Reading(status)

    def _listen(self, until_s: float) -> None:
        while True:
            for arrival in self._links.receive(max(until_s - self._clock_s(), 0)):
                self._take(arrival)
            if self._clock_s() >= until_s:
                return

    def _take(self, arrival: Arrival) -> None:
        if arrival.url not in self._boards:
            return
        spec, side = self._boards[arrival.url]
        try:
            source, _, status = decode(arrival.data, self._keys[spec.name])
        except FrameError:
            return
        if not isinstance(status, Status):
            self.others.append(Other(spec, side, status))
        elif source.id == spec.id and status.nonce in self._asked_s:
            asked_s, last = self._asked_s[status.nonce], self._latest.get(arrival.url)
            if last is None or asked_s > last[0]:
                self._latest[arrival.url] = (asked_s, source.side, status)
                if source.side == Side[side]:
                    self._answers.append(Answer(spec, side, asked_s, status))

    def _is_fresh(self, asked_s: float) -> bool:
        return self._clock_s() - asked_s <= STALE_AFTER_MS / 1000
