"""The hardware-in-the-loop bench. docs/bench.md is its reference."""

from typing import TYPE_CHECKING, Any

from railbench_hil.core.errors import BenchError, Unavailable

if TYPE_CHECKING:
    from railbench_hil.bench.emulated import Bench

__all__ = ["Bench", "BenchError", "Unavailable"]


def __getattr__(name: str) -> Any:
    # Every pytest run and every railbench command imports this package, and most need no bench.
    if name == "Bench":
        from railbench_hil.bench.emulated import Bench

        return Bench
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
