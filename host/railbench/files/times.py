"""Formats times in ISO 8601, for files and JSON."""

from datetime import UTC, datetime, timedelta


def iso_time(time_ms: int, timespec: str = "milliseconds") -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=time_ms)
    return moment.isoformat(timespec=timespec).replace("+00:00", "Z")
