"""Parses --since and --until into a period."""

import re
import time
import unicodedata
from datetime import datetime

from railbench.errors import InputError

_UNIT_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_NEVER_MS = 2**62


def period_ms(since: str | None, until: str | None) -> tuple[int, int]:
    """The start and the end, in milliseconds since 1970."""
    start_ms = 0 if since is None else _moment_ms("--since", since)
    end_ms = _NEVER_MS if until is None else _moment_ms("--until", until)
    if end_ms <= start_ms:
        raise InputError(f"--until {until} is not after --since {since}. Give an earlier --since.")
    return start_ms, end_ms


def _moment_ms(option: str, text: str) -> int:
    text = unicodedata.normalize("NFKC", text).strip()
    if age := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd])", text.lower()):
        return round((time.time() - float(age[1]) * _UNIT_S[age[2]]) * 1000)
    try:
        return round(datetime.fromisoformat(text.upper()).timestamp() * 1000)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{option}: {text!r} is no time. Write one such as 2030-01-31T08:00, or an age such "
            "as 90s, 15m, 2h or 7d."
        ) from None
