"""What a terminal's circuit needs of the equipment on its four channels."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from railbench_hil.core.scheduler import Island
from railbench_protocol.messages import CHANNELS

# Every sense line rests at this bias.
ZERO_MV = 300
NOMINAL_MV = 12_000

# The mode of each net or switch that has failed, by its name in the circuit.
Faults = dict[str, str]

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


class LoadEnds(NamedTuple):
    """What the taps on a load see."""

    fed: bool
    closed: bool
    joined: bool
    """The load lets a current through, so that an open end follows the other."""


class Equipment:
    """The base of what a terminal's four channels drive and sense: lamps, machines or relays."""

    # Coils pass a current both ways, and LED lamps only from the feed.
    has_coils = True
    # A closed return is at most at a lamp's shunt.
    closed_mv = 1020

    def __init__(self, island: Island) -> None:
        self.island = island
        self.faults: Faults = {}
        # The channels whose loads have both a feed and a return.
        self.powered = 0
        self.senses_changed: Callable[[], None] = lambda: None

    def power(self, channels: int) -> None:
        self.powered = channels
        self.update()

    def update(self) -> None:
        """Follow a change of power or a fault, and tell the circuit."""
        raise NotImplementedError

    def sense_mv(self, channel: int) -> int:
        """The voltage of a channel's sense line, on a supply of exactly 12 V."""
        raise NotImplementedError

    def passes_current(self, channel: int) -> bool:
        return True

    def own_ends(self, channel: int) -> LoadEnds | None:
        """What a channel's taps see, if they are not on its output."""
        return None


def conducts(faults: Faults, switch: str, told: object) -> bool:
    """Whether a switch conducts: as it is told, unless it has failed open or shorted."""
    mode = faults.get(switch)
    return bool(told) if mode is None else mode == "shorted"


def set_channel_faults(faults: Faults, prefix: str, mode: str, channels: int) -> None:
    """Give the items of these channels, and of no others, this mode."""
    for channel in range(CHANNELS):
        if channels >> channel & 1:
            faults[f"{prefix}{channel}"] = mode
        elif faults.get(f"{prefix}{channel}") == mode:
            del faults[f"{prefix}{channel}"]
