"""The circuits that ngspice solved, where they lie beside the checkout."""

from pathlib import Path

import numpy as np
import pytest

REFERENCE = Path(__file__).parents[4] / "shared" / "track-circuit" / "reference.csv"


def reference_rows():
    if not REFERENCE.exists():
        pytest.skip(f"the circuits solved by ngspice are not at {REFERENCE}")
    return np.genfromtxt(REFERENCE, delimiter=",", names=True, dtype=None, encoding="utf-8")
