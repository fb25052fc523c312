"""A track circuit measurer on the bench. docs/measurer.md is the reference."""

from railbench_hil.measurer.front_end import Parts
from railbench_hil.measurer.handle import Log, Measurer
from railbench_hil.measurer.signals import Bursts, Signal, mixed, noise, recorded, sine, traction

__all__ = [
    "Bursts",
    "Log",
    "Measurer",
    "Parts",
    "Signal",
    "mixed",
    "noise",
    "recorded",
    "sine",
    "traction",
]
