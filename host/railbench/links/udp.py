"""UDP to any number of boards, through one socket for each local address that leads to one."""

import selectors
import socket
from collections.abc import Iterator
from contextlib import suppress

Peer = tuple[str, int]

# Windows fails a read that is shorter than the datagram.
_MAX_DATAGRAM_BYTES = 0xFFFF
_RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024
# A flood must not keep the caller from its next cycle.
_MAX_DATAGRAMS_PER_READ = 512


class UdpEnd:
    """One sender's UDP sockets, registered with the selector under the sender's name."""

    def __init__(self, name: str, selector: selectors.BaseSelector) -> None:
        self._name = name
        self._selector = selector
        self._by_local_host: dict[str, socket.socket] = {}
        self._by_peer_host: dict[str, socket.socket] = {}

    def send(self, peer: Peer, frame: bytes) -> None:
        """Sends a datagram, or raises OSError if there is no route. The next call looks afresh."""
        host = peer[0]
        if host not in self._by_peer_host:
            self._by_peer_host[host] = self._socket_at(_local_host_toward(peer))
        try:
            self._by_peer_host[host].sendto(frame, peer)
        except OSError:
            del self._by_peer_host[host]
            raise

    def close(self) -> None:
        for each in self._by_local_host.values():
            each.close()

    def _socket_at(self, host: str) -> socket.socket:
        if host not in self._by_local_host:
            bound = socket.socket(type=socket.SOCK_DGRAM)
            try:
                bound.bind((host, 0))
            except OSError:
                bound.close()
                raise
            bound.setblocking(False)
            with suppress(OSError):  # macOS refuses a size over its limit, where Linux caps it.
                bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
            self._selector.register(bound, selectors.EVENT_READ, (self._name, bound))
            self._by_local_host[host] = bound
        return self._by_local_host[host]


def waiting_datagrams(bound: socket.socket) -> Iterator[tuple[bytes, Peer]]:
    for _ in range(_MAX_DATAGRAMS_PER_READ):
        try:
            yield bound.recvfrom(_MAX_DATAGRAM_BYTES)
        except BlockingIOError:
            return
        except OSError:  # Windows reports an earlier datagram's closed port here.
            continue


def _local_host_toward(peer: Peer) -> str:
    # Connecting a UDP socket sends nothing: it only consults the routing table.
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(peer)
        return str(probe.getsockname()[0])
