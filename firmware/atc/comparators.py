"""The comparators: two that bracket the speed (A4), and one against the limit (A6, A13)."""

from micropython import const

from atc.rules import BANDS, MAIN_SHARES, MARGIN, THIRD_SHARES

_BEYOND_M_H = const(1_000_000)
# Long enough for the other channel's answer to the old comparison to die away.
_SETTLE_MS = const(240)


def _shifted(kmh: int, margins: int) -> int:
    return kmh * 1000 + kmh * MARGIN * margins // 10


# For each band, the speed under which it steps down, and that from which it steps up.
_DOWN_M_H = (-_BEYOND_M_H,) + tuple(_shifted(row[0], -2 if row[1] else 1) for row in BANDS[1:])
_UP_M_H = tuple(_shifted(row[0], -1 if row[1] else 2) for row in BANDS[1:]) + (_BEYOND_M_H,)


class Bracket:
    def __init__(self) -> None:
        self._enter(0)

    def follow(self, speed_m_h: int) -> bool:
        """Step the band until it holds the speed. False if a comparator has failed."""
        band = self.band
        if not (
            0 <= band < len(BANDS)
            and self.down_m_h == _DOWN_M_H[band]
            and self.up_m_h == _UP_M_H[band]
            and self.kmh == BANDS[band][0]
        ):
            self._enter(0)
            return False
        while speed_m_h >= self.up_m_h:
            self._enter(self.band + 1)
        while speed_m_h < self.down_m_h:
            self._enter(self.band - 1)
        return True

    def _enter(self, band: int) -> None:
        self.band = band
        self.kmh = BANDS[band][0]
        self.down_m_h = _DOWN_M_H[band]
        self.up_m_h = _UP_M_H[band]


class Overspeed:
    def __init__(self, is_main: bool) -> None:
        self.over = False
        # While this runs it obeys no sync, and its channel does not vote.
        self.settling_ms = 0
        # Channel 3 compares as a main channel once it stands in for one.
        self.is_main = is_main

    def restart(self) -> None:
        """A new limit is compared afresh, or sync would carry the old brake over to it."""
        self.over = False
        self.settling_ms = _SETTLE_MS

    def compare(self, speed_m_h: int, limit_kmh: int, syncs: int, elapsed_ms: int) -> bool:
        """`syncs` is how many other channels send it."""
        over = self.over
        if self.settling_ms > 0:
            self.settling_ms -= elapsed_ms
            syncs = 0
        share = MAIN_SHARES[2 if syncs else over] if self.is_main else THIRD_SHARES[syncs]
        reference_m_h = limit_kmh * share
        margin_m_h = limit_kmh * MARGIN // 10
        if not over:
            self.over = speed_m_h > reference_m_h + margin_m_h
        elif speed_m_h < reference_m_h - margin_m_h:
            self.restart()
        return self.over
