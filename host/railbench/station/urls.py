"""How a station file says where a board is: udp://ADDRESS:PORT, or what pyserial opens."""

from ipaddress import IPv4Address
from urllib.parse import urlsplit

from railbench.errors import InputError

_SERIAL_SCHEMES = ("socket", "rfc2217", "hwgrep", "spy")


def udp_address(url: str) -> tuple[str, int] | None:
    """The address and port of a UDP URL, or None for a serial one."""
    scheme, is_url, _ = url.partition("://")
    if url and (not is_url or scheme.lower() in _SERIAL_SCHEMES):
        return None
    try:
        parts = urlsplit(url)
        if parts.scheme == "udp" and parts.port and not parts.path.strip("/"):
            return str(IPv4Address(parts.hostname)), parts.port
    except ValueError:
        pass
    raise InputError(
        f"{url!r} is no link. Write udp://ADDRESS:PORT with an IPv4 address, a serial port "
        "such as /dev/ttyACM0 or COM3, socket://HOST:PORT or rfc2217://HOST:PORT."
    )
