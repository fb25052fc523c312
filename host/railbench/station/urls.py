"""Parses a board's link: udp://ADDRESS:PORT, or anything that pyserial opens."""

import re
from contextlib import suppress
from functools import lru_cache
from ipaddress import IPv4Address
from urllib.parse import urlsplit

from railbench.errors import InputError

# An address that lost its udp:// must not pass for the name of a serial port.
_MISTYPED_ADDRESS = re.compile(r"udp\b|[\w.-]+:\d+$|\d+(\.\d+){3}$", re.IGNORECASE)


@lru_cache(maxsize=1024)
def udp_address(url: str) -> tuple[str, int] | None:
    """The address and port of a UDP URL, or None for a serial one."""
    scheme, is_url, _ = url.lower().partition("://")
    if scheme == "hwgrep" or (url and not is_url and not _MISTYPED_ADDRESS.match(url)):
        return None
    with suppress(ValueError):
        parts = urlsplit(url)
        if scheme in ("socket", "rfc2217") and parts.hostname and parts.port:
            return None
        host = IPv4Address(parts.hostname)
        one_board = not (host.is_unspecified or host.is_multicast or host.is_reserved)
        if parts.port and one_board and url.lower().rstrip("/") == f"udp://{host}:{parts.port}":
            return str(host), parts.port
    raise InputError(
        f"{url!r} is no link. Write udp://ADDRESS:PORT with the board's IPv4 address, a serial "
        "port such as /dev/ttyACM0 or COM3, socket://HOST:PORT or rfc2217://HOST:PORT."
    )
