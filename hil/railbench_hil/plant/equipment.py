"""What a terminal's circuit needs of the equipment on its four channels."""

from collections.abc import Callable
from typing import Generic, TypeVar

from railbench_hil.scheduler import Island

# Every sense line rests at this bias.
ZERO_MV = 300

State = TypeVar("State")


class History(Generic[State]):
    """Each change of something, as (time_us, state)."""

    def __init__(self, island: Island, initial: State) -> None:
        self.changes = [(island.now_us, initial)]
        self._island = island

    def note(self, state: State) -> None:
        changes = self.changes
        # States that last no time at all are only the order in which simultaneous changes came.
        if len(changes) > 1 and changes[-1][0] == self._island.now_us:
            changes.pop()
        if state != changes[-1][1]:
            changes.append((self._island.now_us, state))


class Equipment:
    def __init__(self, island: Island) -> None:
        self.island = island
        # The channels that either side gives power to.
        self.powered = 0
        self.senses_changed: Callable[[], None] = lambda: None

    def power(self, channels: int) -> None:
        self.powered = channels
        self.update()

    def update(self) -> None:
        """Follow a change of power or a fault, and tell the circuit."""
        raise NotImplementedError

    def sense_mv(self, channel: int) -> int:
        raise NotImplementedError
