"""Carries frames to boards and back, over UDP and serial ports."""

from railbench.links.transport import Arrival, LinkLostError, Transport
from railbench.links.trunk import Links

__all__ = ["Arrival", "LinkLostError", "Links", "Transport"]
