"""What a terminal's handle needs of its circuit, be that emulated or a lab's stand."""

from collections.abc import Sequence
from typing import Protocol

from railbench_hil.core.boards import Board
from railbench_hil.parts.equipment import Equipment


class CircuitSide(Protocol):
    """One board with its drivers. Masks have a bit for each output."""

    @property
    def board(self) -> Board: ...
    @property
    def powered(self) -> int: ...
    def short_drivers(self, channels: int) -> None: ...


class Circuit(Protocol):
    """One or two sides, and the equipment that they drive."""

    side_link_cut: bool

    @property
    def sides(self) -> Sequence[CircuitSide]: ...
    @property
    def equipment(self) -> Equipment: ...
    def false_feed(self, channels: int) -> None: ...
    def update(self) -> None:
        """Follow a change that came from outside the circuit."""
