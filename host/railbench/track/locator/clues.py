"""Single readings and ratios of two: what a technician can check with a meter."""

import numpy as np
from numpy.typing import NDArray

from railbench.track.locator.mixture import Floats
from railbench.track.names import FLOOR, FULL_SCALE, READINGS, UNITS

# The simplest first: of two that tell as much, the earlier is quoted.
CLUES = (
    *READINGS,
    *("ZVs/Vs", "ZVr/ZVs", "Vr/ZVr", "ZIs/Is", "ZIr/ZIs", "Ir/ZIr"),
    *("Vs/Is", "ZVs/ZIs", "ZVr/ZIr", "Vr/Ir", "Vr/Vs"),
)
_MOST_CLUES = 3
_FLOOR_LEVEL = np.log(FLOOR)
# A better meter than a measurer shows more than full scale, but no track circuit gives this much.
_CREDIBLE = np.array(FULL_SCALE) * [1.2 if unit == "V" else 3 for unit in UNITS]


def levels(readings: Floats) -> Floats:
    """Readings as the locator compares them: logarithms, held to a measurer's range."""
    return np.log(np.where(readings > _CREDIBLE, readings, np.clip(readings, FLOOR, FULL_SCALE)))


def parts(clue: str) -> list[int]:
    return [READINGS.index(name) for name in clue.split("/")]


def clue_levels(points: Floats) -> Floats:
    """By row and clue. NaN where a reading is missing, or a ratio is of nothing to nothing."""
    columns = []
    for clue in CLUES:
        top, *bottom = points[:, parts(clue)].T
        if bottom:
            top = np.where(np.maximum(top, bottom[0]) > _FLOOR_LEVEL, top - bottom[0], np.nan)
        columns.append(top)
    return np.column_stack(columns)


def deciding_clues(
    points: Floats, spans: Floats, plausible: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """For each row, the few clues that rule out most of the causes that are not plausible.

    Each comes with the causes that it is the first to rule out, as bits. `spans` holds, by
    cause and clue, the lowest and highest level that the model gives.
    """
    values = clue_levels(points)[:, None, :]
    outside = (values < spans[..., 0]) | (values > spans[..., 1])
    rows, bits = np.arange(len(points)), 1 << np.arange(len(spans))
    standing = ~plausible
    chosen, ruled_out = [], []
    for _ in range(_MOST_CLUES):
        best = (outside & standing[:, :, None]).sum(axis=1).argmax(axis=1)
        newly = outside[rows, :, best] & standing
        standing = standing & ~newly
        chosen.append(best)
        ruled_out.append(newly @ bits)
    return np.column_stack(chosen), np.column_stack(ruled_out)
