"""Simulated circuits that ngspice solved."""

from pathlib import Path

from tests.support.paths import SHARED

# All 3,080, where they lie beside the checkout, and one for each type and fault.
REFERENCE = SHARED / "track-circuit" / "reference.csv"
EXCERPT = Path(__file__).with_name("ngspice.csv")
