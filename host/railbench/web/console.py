"""What the routes of one server share."""

import asyncio
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from railbench.files.secret import Secret
from railbench.web.hub import Hub
from railbench.web.orders import OrderGate
from railbench.web.readings import LatestReadings


def new_token() -> Secret:
    return Secret(secrets.token_urlsafe(24).encode())


@dataclass
class Console:
    db: Path
    """The cases' SQLite file."""
    token: Secret = field(default_factory=new_token)
    host_names: tuple[str, ...] = ()
    """By which browsers may call the server, beside `localhost` and addresses."""
    emulated: bool = False
    starting: bool = False
    """While its equipment is being started."""
    catalogue: Path | None = None
    """The user's own kinds of device."""
    hub: Hub = field(default_factory=Hub)
    measurers: LatestReadings = field(default_factory=LatestReadings)
    orders: OrderGate = field(default_factory=OrderGate)

    # What the equipment lets a route do. Each is set by whatever runs that equipment.
    alarms_db: Path | None = None
    work_panel: Callable[[str], object] | None = None
    clear_alarms: Callable[[str], object] | None = None
    switch_faults: dict[str, Callable[[str, bool], object]] = field(default_factory=dict)
    """By page. It takes a fault's ID, and whether to inject or to mend it."""

    async def started(self) -> None:
        """Wait for the equipment to start, so that a route does not take it for absent."""
        while self.starting:
            await asyncio.sleep(0.05)
