"""Boards on this computer's USB or at a serial URL: finding, asking and stopping them."""

from railbench.attached.discovery import find_port, locate
from railbench.attached.port import BoardPort, Chip
from railbench.attached.service import Running, identify, read_traceback

__all__ = ["BoardPort", "Chip", "Running", "find_port", "identify", "locate", "read_traceback"]
