"""What a session holds. The annotations are also the checks on what is read back or mailed."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from railbench.errors import InputError
from railbench.files.databases import UtcMs
from railbench.track.names import TYPES
from railbench_protocol.measurer import Flaw

MAX_NAME_LENGTH = 200

_Point = Literal["P1", "P2", "P3", "P4"]
_Count = Annotated[int, Field(ge=0, lt=2**32)]
_Amount = Annotated[float, Field(ge=0, le=1e12)]


class Heading(NamedTuple):
    name: Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
    type: Annotated[int, Field(ge=min(TYPES), le=max(TYPES))]
    hz: Literal[50, 60]


def heading_of(name: str, circuit_type: int, hz: int) -> Heading:
    """From a command's options."""
    if hz not in (50, 60):
        raise InputError(f"--hz {hz}: a track circuit runs at 50 or 60 Hz. Give one of those.")
    name = name.encode(errors="replace").decode()[:MAX_NAME_LENGTH]
    return Heading(name, circuit_type, 50 if hz == 50 else 60)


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
