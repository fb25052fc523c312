"""Carries frames to boards and back, over UDP and serial ports."""

from railbench.links.station_links import Links
from railbench.links.transport import Arrival, LinkLostError, Transport

__all__ = ["Arrival", "LinkLostError", "Links", "Transport"]
