"""Asks every board of a station for its status. It commands nothing."""

import secrets
import time
from typing import NamedTuple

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
from railbench_protocol.messages import CYCLE_MS, MAX_NUMBER

# One lost request passes unseen. The second shows.
STALE_AFTER_MS = 500

# Answers are read between batches: those of a whole station would overflow a socket's buffer.
_BATCH_TERMINALS = 32


class Reading(NamedTuple):
    """A side's fresh status, or why there is none."""

    status: Status | None
    cause: str | None = None


class Monitor:
    """Call `poll` again and again, and `reading` in between."""

    def __init__(self, station: Station, keys: Keys, links: Transport) -> None:
        self._source = Address(station.logic.id, Side.A)
        self._specs = list(station.terminals.values())
        self._keys, self._links = keys, links
        self._boards = {url: spec for spec in self._specs for url in spec.links.values()}
        self._asked_s: dict[int, float] = {}
        self._latest: dict[str, tuple[float, int, Status]] = {}

    def poll(self) -> None:
        """Ask each board once, and listen for the rest of a cycle."""
        nonce, start_s = secrets.randbelow(MAX_NUMBER), time.monotonic()
        self._asked_s = {old: at_s for old, at_s in self._asked_s.items() if _is_fresh(at_s)}
        self._asked_s[nonce] = start_s
        for count, spec in enumerate(self._specs, 1):
            request = Frame(self._source, Address(spec.id), StatusRequest(nonce))
            data = encode(request, self._keys.key_of(spec.name))
            for url in spec.links.values():
                self._links.send(url, data)
            if count % _BATCH_TERMINALS == 0:
                self._listen(until_s=0)
        self._listen(until_s=start_s + CYCLE_MS / 1000)

    def reading(self, spec: TerminalSpec, side: str) -> Reading:
        url = spec.links[side]
        if lost := self._links.lost.get(url):
            return Reading(None, str(lost))
        if url not in self._latest:
            return Reading(None, "no answer yet: off, or another address, ID or key")
        asked_s, answered_as, status = self._latest[url]
        if not _is_fresh(asked_s):
            return Reading(None, f"silent for {time.monotonic() - asked_s:.0f} s")
        if answered_as != Side[side]:
            return Reading(None, "this board was flashed as the other side")
        return Reading(status)

    def _listen(self, until_s: float) -> None:
        while True:
            for arrival in self._links.receive(max(until_s - time.monotonic(), 0)):
                self._take(arrival)
            if time.monotonic() >= until_s:
                return

    def _take(self, arrival: Arrival) -> None:
        spec = self._boards.get(arrival.url)
        if spec is None:
            return
        try:
            source, _, status = decode(arrival.data, self._keys.key_of(spec.name))
        except FrameError:
            return
        if isinstance(status, Status) and source.id == spec.id and status.nonce in self._asked_s:
            asked_s, last = self._asked_s[status.nonce], self._latest.get(arrival.url)
            if last is None or asked_s > last[0]:
                self._latest[arrival.url] = (asked_s, source.side, status)


def _is_fresh(asked_s: float) -> bool:
    return time.monotonic() - asked_s <= STALE_AFTER_MS / 1000
