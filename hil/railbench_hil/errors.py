"""The error that says a test proved nothing."""

from railbench.errors import RailbenchError


class BenchError(RailbenchError):
    """The bench could not do what was asked: a fault was not injected, or a board is stuck."""
