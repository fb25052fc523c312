"""What the routes of one server share."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path

from railbench.web.hub import Hub
from railbench.web.readings import LatestReadings


def new_token() -> str:
    return secrets.token_urlsafe(24)


@dataclass
class Console:
    db: Path
    """The cases' SQLite file."""
    token: str = field(default_factory=new_token, repr=False)
    host_names: tuple[str, ...] = ()
    """By which browsers may call the server, beside `localhost` and addresses."""
    emulated: bool = False
    hub: Hub = field(default_factory=Hub)
    measurers: LatestReadings = field(default_factory=LatestReadings)
