"""Makes sure that no other logic unit has a station's terminals, before one takes them."""

import time

from railbench.errors import RailbenchError
from railbench.links import Transport
from railbench.logic.polling import StatusPoller
from railbench.station import Keys, Station
from railbench_protocol import Condition, Mode
from railbench_protocol.messages import LIFETIME_MS

# The last command of a logic unit that has just stopped lives this long, and a pass more.
_EXPIRED_S = (LIFETIME_MS + 50) / 1000
# A side that answers none of these many requests is taken to be off.
_REQUESTS = 3
# One that was under control, and has stopped answering, is taken to be so still.
_PATIENCE_S = 2.5


def refuse_if_controlled(station: Station, keys: Keys, links: Transport) -> None:
    """Raise RailbenchError if a terminal obeys another logic unit. It only asks for status."""
    poller, start_s = StatusPoller(station, keys, links), time.monotonic()
    sides = sum(len(spec.links) for spec in station.terminals.values())
    controlled: dict[tuple[str, str], bool] = {}
    requests = 0
    while time.monotonic() - start_s < _PATIENCE_S:
        requests += 1
        proven = False
        for spec, side, asked_s, status in poller.poll():
            # In maintenance mode, the condition tells of a maintainer's test.
            obeys = status.mode == Mode.NORMAL and bool(status.conditions & Condition.IN_CONTROL)
            controlled[spec.name, side] = obeys
            proven |= obeys and asked_s - start_s >= _EXPIRED_S
        if proven:
            break
        if not any(controlled.values()) and (len(controlled) == sides or requests >= _REQUESTS):
            return
    if names := sorted({name for (name, _), obeys in controlled.items() if obeys}):
        raise RailbenchError(
            f"{', '.join(names)}: under the control of another logic unit, so nothing was "
            "commanded. Stop that one first. `railbench watch` can run beside it."
        )
