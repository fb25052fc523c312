"""Times as the reader's clock shows them. With no zone given, that is this machine's."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo


def local_moment(time_ms: int, zone: ZoneInfo | None = None) -> datetime:
    return datetime.fromtimestamp(time_ms / 1000, UTC).astimezone(zone)


def local_time(time_ms: int, zone: ZoneInfo | None = None) -> str:
    return f"{local_moment(time_ms, zone):%Y-%m-%d %H:%M:%S}"
