"""Simulated circuits that ngspice solved."""

from pathlib import Path

from tests.support.paths import SHARED

# All 3,080, where they lie beside the checkout, and one for each type and fault.
REFERENCE = SHARED / "track-circuit" / "reference.csv"
EXCERPT = Path(__file__).with_name("ngspice.csv")
PARTIAL = REFERENCE.with_name("partial.csv")
# Corroded cable joints. The column `case` starts with each one's section.
JOINTS = Path(__file__).with_name("joints.csv")
