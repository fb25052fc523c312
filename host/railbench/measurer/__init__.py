"""The host's end of a track circuit measurer. docs/measurer.md is the reference."""

from railbench.measurer.collector import Batch, Collector, Position
from railbench.measurer.errand import Errand
from railbench.measurer.readings import Gap, Reading, tuning_of

__all__ = ["Batch", "Collector", "Errand", "Gap", "Position", "Reading", "tuning_of"]
