"""Gathers four measurers into a session, and judges it (K8, K13)."""

from railbench.track.analyser.feed import Identity
from railbench.track.analyser.gathering import Analyser
from railbench.track.analyser.records import Heading
from railbench.track.analyser.session import Session

__all__ = ["Analyser", "Heading", "Identity", "Session"]
