"""`select`, over anything with a `readiness()`, or with the `ioctl` of a Python stream."""

from .clock import bench_us
from .cpu import CALL_US, cpu
from .streams import POLLERR, POLLHUP, POLLIN, POLLOUT
from .turn import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STREAM_POLL = 3


class Poll:
    def __init__(self) -> None:
        # [stream, events asked for, its readiness function, the pair that ipoll hands out]
        self._entries: list[list[Any]] = []

    def register(self, stream: "Any", events: int = POLLIN | POLLOUT) -> None:
        self.unregister(stream)
        entry = [stream, events, getattr(stream, "readiness", None), [stream, 0]]
        if entry[2] is None:
            entry[2] = lambda: stream.ioctl(_STREAM_POLL, entry[1])
        self._entries.append(entry)

    def unregister(self, stream: "Any") -> None:
        self._entries = [entry for entry in self._entries if entry[0] is not stream]

    def modify(self, stream: "Any", events: int) -> None:
        for entry in self._entries:
            if entry[0] is stream:
                entry[1] = events
                return
        raise OSError(2)

    def ipoll(self, timeout_ms: "int | None" = -1, one_shot: int = 0) -> "Any":
        now_us = cpu.now_us = cpu.now_us + CALL_US
        if now_us >= cpu.due_us:
            cpu.wait(now_us)
        if cpu.heap_locks:
            return cpu.unlocked(Poll.ipoll, self, timeout_ms, one_shot)
        while True:
            ready: Any = ()
            for entry in self._entries:
                events = entry[2]() & (entry[1] | POLLERR | POLLHUP)
                if events:
                    entry[3][1] = events
                    ready += (entry[3],)
                    if one_shot:
                        entry[1] = 0
            if ready or timeout_ms == 0:
                return ready
            forever = timeout_ms is None or timeout_ms < 0
            until_us = NEVER if forever else now_us + bench_us(1000 * (timeout_ms or 0))
            if cpu.now_us >= until_us:
                return ready
            cpu.wait(until_us, True)

    def poll(self, timeout_ms: "int | None" = -1) -> "list[Any]":
        return [tuple(pair) for pair in self.ipoll(timeout_ms)]


def select(readers: "Any", writers: "Any", failures: "Any", timeout_s: "Any" = None) -> "Any":
    groups = ((readers, POLLIN), (writers, POLLOUT), (failures, POLLERR | POLLHUP))
    poll = Poll()
    for streams, _ in groups:
        for stream in streams:
            poll.register(stream, sum(events for each, events in groups if stream in each))
    ready = poll.poll(None if timeout_s is None else int(timeout_s * 1000))
    return tuple(
        [stream for stream, events in ready if events & wanted and stream in streams]
        for streams, wanted in groups
    )


SELECT = {
    "POLLERR": POLLERR,
    "POLLHUP": POLLHUP,
    "POLLIN": POLLIN,
    "POLLOUT": POLLOUT,
    "poll": Poll,
    "select": select,
}
