"""Joins real boards' UDP addresses to the bench's LANs, so that LAN faults act on them."""

from collections.abc import Callable
from typing import NamedTuple

from railbench.links import Links
from railbench_hil.core.scheduler import Scheduler
from railbench_hil.emulated.lans.lan import Datagram, Endpoint, Lan


class _Route(NamedTuple):
    lan: Lan
    endpoint: Endpoint
    on_heard: Callable[[int], None]


class UdpGateway:
    """Relays datagrams both ways. After `attach`, only the scheduler's thread uses it."""

    def __init__(self, urls: list[str]) -> None:
        self._links = Links(urls)
        self._routes: dict[str, _Route] = {}
        # Each sender on a LAN has a real socket of its own, so that answers find their way back.
        self._senders: dict[str, Endpoint] = {}

    def attach(
        self,
        url: str,
        lan: Lan,
        endpoint: Endpoint,
        scheduler: Scheduler,
        on_heard: Callable[[int], None],
    ) -> None:
        def send_when_due(datagram: Datagram) -> None:
            if datagram.destination[1] == endpoint[1]:
                scheduler.barriers.call_at(datagram.time_us, self._send, url, datagram)

        self._routes[url] = _Route(lan, endpoint, on_heard)
        lan.attach(endpoint[0], send_when_due)

    def listen(self, timeout_s: float, read_clock_us: Callable[[], int]) -> None:
        for url, data, end in self._links.receive(timeout_s):
            if url in self._routes and end in self._senders:
                lan, endpoint, on_heard = self._routes[url]
                on_heard(read_clock_us())
                lan.send(read_clock_us(), endpoint, self._senders[end], data)

    def close(self) -> None:
        self._links.close()

    def _send(self, url: str, datagram: Datagram) -> None:
        end = "{}:{}".format(*datagram.source)
        self._senders[end] = datagram.source
        self._links.send(url, datagram.data, end)
