"""Simulated circuits that ngspice solved."""

from pathlib import Path

# All 3,080, where they lie beside the checkout, and one for each type and fault.
REFERENCE = Path(__file__).parents[4] / "shared" / "track-circuit" / "reference.csv"
EXCERPT = Path(__file__).with_name("ngspice.csv")
