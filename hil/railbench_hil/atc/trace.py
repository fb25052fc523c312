"""A trace file, as a scene: the speed is linear between rows, and the rest holds from its row."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from railbench.files.reading import fold
from railbench.files.tables import UserTable, read_table
from railbench_hil.atc.scene import MODULATIONS_HZ, Cab, Floats, SceneSpan

COLUMNS = ("t_s", "speed_kmh", "aspect", "confirm")
MAX_TRACE_S = 24 * 3600
SPEEDS_KMH = (-100, 500)
MAX_MODULATION_HZ = 1000

_BUTTON = dict.fromkeys(("1", "true", "yes", "y", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "off", ""), False
)
# 01 and 30 are one signal, so a board leaves 01 only by way of another aspect: 02, after this long.
_LEAVE_01_S = 0.7
# Where the smallest wheel's pulses have folded through zero and are nearly those of a stand again.
_READS_FORWARD_KMH = -17
_SEEN_KMH_S = 20

# As the columns.
Row = tuple[float, float, str | float, int]


class Trace:
    def __init__(
        self, times_s: Floats, speeds_kmh: Floats, aspects: list[str | float], buttons: list[bool]
    ) -> None:
        """`aspects` are names, or modulations in Hz. Power comes on at the first time."""
        self.times_s = times_s
        self.speeds_kmh = speeds_kmh
        self.elapsed_s = times_s - times_s[0]
        self._cabs: list[tuple[float, Cab]] = []
        leaving_01_s, last = [], None
        for at_s, aspect, button in zip(self.elapsed_s.tolist(), aspects, buttons, strict=True):
            hz = MODULATIONS_HZ[aspect] if isinstance(aspect, str) else aspect
            cab = Cab(hz, aspect == "01", button)
            if self._cabs and self._cabs[-1][0] == at_s:
                del self._cabs[-1]
            if not self._cabs or cab != self._cabs[-1][1]:
                self._cabs.append((at_s, cab))
            if (last, aspect) == ("01", "30"):
                leaving_01_s.append(at_s)
            last = last if (last, aspect) == ("01", "02") else aspect
        for at_s in leaving_01_s:
            self._silence(at_s, at_s + _LEAVE_01_S)

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        times_s, speeds_kmh, aspects, buttons = zip(*rows, strict=True)
        as_floats = np.array(times_s, float), np.array(speeds_kmh, float)
        return cls(*as_floats, list(aspects), list(map(bool, buttons)))

    def stretch(self, start_s: float, end_s: float) -> SceneSpan:
        first, last = np.searchsorted(self.elapsed_s, (start_s, end_s))
        rows = slice(max(first - 1, 0), last + 1)
        begun = bisect_right(self._cabs, start_s, key=_time)
        later = self._cabs[begun : bisect_left(self._cabs, end_s, key=_time)]
        cabs = [(start_s, self._cabs[begun - 1][1]), *later]
        return SceneSpan(self.elapsed_s[rows], self.speeds_kmh[rows], cabs)

    def _silence(self, start_s: float, end_s: float) -> None:
        first = bisect_left(self._cabs, start_s, key=_time)
        beyond = bisect_right(self._cabs, end_s, key=_time)
        silent = [
            (at_s, cab._replace(modulation_hz=None)) for at_s, cab in self._cabs[first:beyond]
        ]
        self._cabs[first:beyond] = [*silent, (end_s, self._cabs[beyond - 1][1])]


def read_trace(path: Path) -> Trace:
    table = read_table(path, COLUMNS)
    times_s = table.numbers("t_s", unit="s")
    speeds_kmh = table.numbers("speed_kmh", unit="km/h")
    lowest, highest = SPEEDS_KMH
    for column, is_wrong, problem in (
        ("t_s", times_s < np.maximum.accumulate(times_s), "the time goes back. Sort the rows."),
        (
            "t_s",
            times_s > times_s[0] + MAX_TRACE_S,
            "is past the limit of 24 hours. Split the trace.",
        ),
        (
            "speed_kmh",
            (speeds_kmh < lowest) | (speeds_kmh > highest),
            f"is outside {lowest} to {highest} km/h. Check its unit.",
        ),
        (
            "speed_kmh",
            _jumps_the_fold(times_s, speeds_kmh),
            f"backward at over {-_READS_FORWARD_KMH} km/h, a generator gives the pulses of running "
            f"forward. Start from a stand, and gain at most {_SEEN_KMH_S} km/h a second.",
        ),
    ):
        if is_wrong.any():
            raise table.error(int(is_wrong.argmax()), column, problem)
    aspects = [_aspect(table, row, cell) for row, cell in enumerate(table.texts("aspect"))]
    buttons = [_button(table, row, cell) for row, cell in enumerate(table.texts("confirm"))]
    return Trace(times_s, speeds_kmh, aspects, buttons)


def _jumps_the_fold(times_s: Floats, speeds_kmh: Floats) -> NDArray[np.bool_]:
    """The first row that reads as forward, if the boards cannot have seen the train roll back."""
    past = speeds_kmh < _READS_FORWARD_KMH
    sudden = np.append(True, -np.diff(speeds_kmh) > _SEEN_KMH_S * np.diff(times_s))
    return np.asarray(past & (past.cumsum() == 1) & sudden, bool)


def _aspect(table: UserTable, row: int, cell: str) -> str | float:
    # A spreadsheet makes 1 of 01.
    name = _plain(cell).zfill(2)
    if name in MODULATIONS_HZ:
        return name
    if raw := re.fullmatch(r"(\d+(?:[.,]\d+)?) ?hz", fold(cell)):
        if (hz := float(raw[1].replace(",", "."))) <= MAX_MODULATION_HZ:
            return hz
        raise table.error(
            row, "aspect", f"{cell[:40]} is over the limit of {MAX_MODULATION_HZ} Hz. Lower it."
        )
    mend = f"Write one of {', '.join(MODULATIONS_HZ)}, or a modulation such as 26Hz."
    raise table.error(row, "aspect", f"{cell[:40]!r} is not an aspect. {mend}")


def _button(table: UserTable, row: int, cell: str) -> bool:
    if _plain(cell) not in _BUTTON:
        raise table.error(
            row, "confirm", f"{cell[:40]!r} is neither pressed nor not. Write 1 or 0."
        )
    return _BUTTON[_plain(cell)]


def _plain(cell: str) -> str:
    """A cell less the marks with which a spreadsheet keeps text, and any decimals that are zero."""
    return re.sub(r"(?<=\d)[.,]0+$", "", fold(cell).strip("'=\""))


def _time(change: tuple[float, Cab]) -> float:
    return change[0]
