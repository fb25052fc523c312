"""What a session holds. The annotations are also the checks on what is read back or mailed."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from railbench.files.databases import UtcMs
from railbench.track.names import OTHER_TYPE, READINGS, TYPES
from railbench_protocol.measurer import Flaw

MAX_NAME_LENGTH = 200

_Point = Literal["P1", "P2", "P3", "P4"]
_Count = Annotated[int, Field(ge=0, lt=2**32)]
_Amount = Annotated[float, Field(ge=0, le=1e12)]
Healthy = Annotated[
    tuple[_Amount | None, ...], Field(min_length=len(READINGS), max_length=len(READINGS))
]


class Heading(NamedTuple):
    """The circuit that a session is about."""

    name: Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
    type: Annotated[int, Field(ge=OTHER_TYPE, le=max(TYPES))]
    hz: Literal[50, 60]
    smet: bool = False  # for a circuit of no known type
    healthy: Healthy | None = None

    @property
    def tuning(self) -> tuple[int, bool]:
        """The frequency, and whether it comes in SMET bursts."""
        return self.hz, TYPES[self.type].smet if self.type in TYPES else self.smet

    @property
    def can_be_judged(self) -> bool:
        return self.type in TYPES or self.healthy is not None

    def describe(self) -> str:
        kind = f"type {self.type}" if self.type in TYPES else "no known type"
        return f"{kind}{', SMET,' * (self.smet and self.type not in TYPES)} at {self.hz} Hz"


class Entry(NamedTuple):
    """A measurer's reading, with its point and the moment at which its window ended."""

    point: _Point
    time_ms: UtcMs
    boot_id: _Count
    number: _Count
    voltage_v: _Amount
    current_a: _Amount
    return_a: _Amount
    voltage_flaws: _Count
    current_flaws: _Count
    return_flaws: _Count
    hz: _Count
    smet: bool


class Loss(NamedTuple):
    """A gap in a measurer's readings, from `time_ms` on."""

    point: _Point
    time_ms: UtcMs
    boot_id: _Count
    first: _Count
    last: _Count | None
    cause: Literal["overflow", "reboot"]

    def describe(self) -> str:
        if self.last is None:
            return f"it restarted, and any readings after number {self.first - 1} were lost"
        return f"its buffer was full, and {self.last - self.first + 1} readings were lost"


def flaw_names(flaws: int) -> list[str]:
    return [str(flaw.name).lower() for flaw in Flaw(flaws)]
