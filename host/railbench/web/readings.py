"""The four measurers' latest readings, for whatever fills in its own points from them."""

import time
from collections.abc import Mapping
from typing import NamedTuple

FRESH_S = 5.0


class Readings(NamedTuple):
    circuit: str  # its name
    time_ms: int  # UTC, at the start of the second that they are the median of
    values: Mapping[str, float]
    """By their names in `track.names.READINGS`. One that is flawed or missing is left out."""


class LatestReadings:
    """Holds the newest readings. Any thread may call it."""

    def __init__(self) -> None:
        self._held: tuple[Readings, float] | None = None

    def put(self, readings: Readings) -> None:
        self._held = readings, time.monotonic()

    def get(self) -> Readings | None:
        """The newest readings, or None if there are no measurers or they are silent."""
        held = self._held
        return held[0] if held and time.monotonic() - held[1] <= FRESH_S else None
