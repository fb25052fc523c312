"""The interface of links. A bench wraps a Transport to drop, delay or damage frames."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from railbench.errors import RailbenchError
from railbench.languages import phrase


class LinkLostError(RailbenchError):
    """A port would not open or has gone, or no network leads to an address."""

    def __init__(self, url: str, cause: object) -> None:
        super().__init__(phrase("{url}: link lost: {cause}", url, cause))
        self.url = url


class Arrival(NamedTuple):
    """Bytes that arrived as one frame. Nothing about them has been checked for the receiver."""

    url: str
    data: bytes
    end: str | None
    """Whose socket they came to. None on a serial port, which all ends share."""


class Transport(Protocol):
    """Links to many boards, used from one thread."""

    @property
    def lost(self) -> Mapping[str, LinkLostError]:
        """Why each link that is down is down, by URL. Any thread may read this."""

    def send(self, url: str, frame: bytes, end: str = "A") -> None:
        """Send without waiting. `end` names the sender, whose own UDP sockets get the answers."""

    def receive(self, timeout_s: float) -> list[Arrival]:
        """What has arrived, as soon as anything has. It may return early, and empty."""

    def close(self) -> None: ...
