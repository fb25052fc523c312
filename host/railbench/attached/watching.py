"""A board's console as a stream of events."""

import time
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from railbench.attached.port import BoardPort
from railbench.links.stream import FrameSplitter
from railbench_protocol import Frame, inspect
from railbench_protocol.messages import Identity, TracebackPiece
from railbench_protocol.stuffing import FLAG

_MAX_LINE_BYTES = 4096
_UNENDED_LINE_S = 0.3


class Reconnected(NamedTuple):
    """The port went away and came back, as it does when a Pico resets."""

    url: str


def without_controls(text: str) -> str:
    """The text less its control characters, by which line noise could upset the user's screen."""
    return "".join(each for each in text if each in "\n\t" or unicodedata.category(each) != "Cc")


def watch(port: BoardPort, seconds: float | None) -> Iterator[str | Frame | Reconnected]:
    """Printed lines, frames and reconnections, in the order in which they come."""
    splitter, line, reconnections = FrameSplitter(), b"", port.reconnections
    heard_s = started_s = time.monotonic()
    while seconds is None or time.monotonic() < started_s + seconds:
        data = port.receive()
        if port.reconnections != reconnections:
            reconnections = port.reconnections
            yield Reconnected(port.url)
        for index, part in enumerate(data.split(bytes([FLAG]))):
            frames = splitter.feed(bytes([FLAG] * bool(index)) + part)
            yield from (each for each in map(inspect, frames) if not _is_service(each))
            *ended, line = (line + splitter.noise).split(b"\n")
            splitter.noise = b""
            yield from map(_as_line, ended)
        heard_s = time.monotonic() if data else heard_s
        if len(line) > _MAX_LINE_BYTES or (line and time.monotonic() > heard_s + _UNENDED_LINE_S):
            yield _as_line(line)
            line = b""
    if line:
        yield _as_line(line)


def _is_service(frame: Frame) -> bool:
    """Whether a frame answers one of our own questions. The report shows those in words."""
    return isinstance(frame.message, Identity | TracebackPiece)


def _as_line(data: bytes) -> str:
    return without_controls(data.decode(errors="replace"))
