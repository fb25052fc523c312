"""`railbench atc watch`: a channel's log of changes, above its speed indicator."""

import json
import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rich.live import Live
from rich.text import Text

from railbench.atc.channel import follow, read_status, state_json
from railbench.atc.dial import draw_dial, draw_summary
from railbench.atc.indicator import Indication, of_channel
from railbench.attached.port import BoardPort
from railbench.display.tables import plain_console

# Past a pause of this computer's, so that only a channel that has stopped shows as one.
_SILENT_S = 1.5


def watch_channel(port: BoardPort, seconds: float | None, as_json: bool) -> None:
    read_status(port)
    console, logged = plain_console(), None
    console.quiet = as_json
    log: list[dict[str, Any]] = []
    heard_s = time.monotonic()
    end_s = math.inf if seconds is None else heard_s + seconds
    with suppress(KeyboardInterrupt), Live(console=console, transient=True) as live:
        for state in follow(port):
            now_s = time.monotonic()
            if state or now_s - heard_s > _SILENT_S:
                heard_s, shown = now_s, of_channel(state) if state else Indication()
                live.update(draw_dial(shown))
                if logged != (logged := replace(shown, speed_kmh=None)):
                    log.append(state_json(state) if state else shown.as_json())
                    stamp = f"{log[-1]['uptime_s']:10.2f} s  " if state else " " * 14
                    console.print(Text(stamp) + draw_summary(shown))
            if now_s >= end_s and log:
                break
    if as_json:
        print(json.dumps(log))
