"""Runs the ATC page's watch on channels' serial ports, in real time."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count

from railbench.atc.channel import follow, read_status
from railbench.attached import BoardPort, locate
from railbench.display.live import ticks
from railbench.errors import InputError, RailbenchError
from railbench.web.console import Console
from railbench.web.equipment.atc import AtcWatch
from railbench.web.equipment.thread import EquipmentThread, Steps
from railbench_protocol.atc import AtcState

_TICK_S = 0.2
_SILENT_S = 1.0
_PATIENCE_S = 5.0


@contextmanager
def running(console: Console, urls: Sequence[str]) -> Iterator[None]:
    """Follow one channel or all three. Each must answer at the start; later it is waited for."""
    heard: dict[str, tuple[float, AtcState]] = {}
    channels: dict[int, str] = {}

    def listen(url: str, _: EquipmentThread) -> Steps:
        with BoardPort(str(locate(url)), _PATIENCE_S) as port:
            channel = read_status(port).state.channel
            if (other := channels.setdefault(channel, url)) != url:
                raise InputError(f"{other} and {url} are both channel {channel}. Flash one again.")
            port.patience_s = _SILENT_S
            for losses in count():
                try:
                    if losses:
                        port.reconnect()
                    for state in follow(port):
                        if state:
                            heard[url] = time.monotonic(), state
                        yield
                except RailbenchError:
                    yield

    def show(_: EquipmentThread) -> Steps:
        watch = AtcWatch(console.hub, whole_unit=len(urls) > 1)
        for elapsed_s in ticks(None, _TICK_S):
            since_s = time.monotonic() - _SILENT_S
            watch.publish([it for at_s, it in list(heard.values()) if at_s > since_s], elapsed_s)
            yield

    with ExitStack() as threads:
        for url in urls:
            threads.enter_context(EquipmentThread(f"ATC channel at {url}", partial(listen, url)))
        threads.enter_context(EquipmentThread("ATC", show))
        yield
