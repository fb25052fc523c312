"""Station files and their keys. docs/station.md is the reference."""

from railbench.station.keys import Keys, load_keys
from railbench.station.model import Station, load_station
from railbench.station.terminals import TerminalSpec

__all__ = ["Keys", "Station", "TerminalSpec", "load_keys", "load_station"]
