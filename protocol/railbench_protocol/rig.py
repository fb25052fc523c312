"""The lab rig's messages. docs/protocol-rig.md is their reference."""

from dataclasses import dataclass
from enum import IntEnum

from construct import Array, Int8ub, Int16ub, Int32ub

from railbench_protocol.messages import Message, wire

WAVE_STEPS = 64
LOWEST_PULSE_HZ = 9
HIGHEST_PULSE_HZ = 100_000


class RigAction(IntEnum):
    """What a rig can be told to do."""

    POLL = 0
    OPEN = 1
    WATCH = 2
    DRIVE = 3
    RELEASE = 4
    LEVEL = 5
    PULSE = 6


class RigResult(IntEnum):
    """What a rig made of a command."""

    DONE = 0
    NO_SESSION = 1
    BAD_COMMAND = 2
    EDGES_LOST = 3


@dataclass(slots=True)
class RigCommand(Message):
    """Tells a rig to do one thing to some pins. USB console only, with no key and any IDs."""

    KIND = 32
    session: int = wire(Int32ub, "Chosen at random by the host for OPEN; never 0.")
    sequence: int = wire(Int16ub, "Another for each command. A repeat is answered, not done.")
    action: int = wire(Int8ub, "What to do.", RigAction)
    pins: int = wire(Int32ub, "The GPIOs to do it to, as a mask.")
    value: int = wire(Int32ub, "For DRIVE, the pins to be high. For LEVEL, a duty out of 65535.")


@dataclass(slots=True)
class RigWave(Message):
    """Has a rig step one pin's duty through a table, round and round, until LEVEL or RELEASE."""

    KIND = 33
    session: int = wire(Int32ub, "As in a RigCommand.")
    sequence: int = wire(Int16ub, "As in a RigCommand.")
    pin: int = wire(Int8ub, "The GPIO.")
    step_ms: int = wire(Int16ub, "How long each duty lasts; at least 1.")
    count: int = wire(Int8ub, "How many entries of `duty` are used; at least 1.")
    duty: tuple[int, ...] = wire(Array(WAVE_STEPS, Int16ub), "Each out of 65535.")


@dataclass(slots=True)
class RigReport(Message):
    """A rig's answer to every command, with the oldest edges that it has not yet reported."""

    KIND = 34
    session: int = wire(Int32ub, "Echo of the command's.")
    sequence: int = wire(Int16ub, "Echo of the command's.")
    result: int = wire(Int8ub, "Whether it was done.", RigResult)
    levels: int = wire(Int32ub, "After a DRIVE, those of its pins that read high; else 0.")
    ticks_us: int = wire(Int32ub, "The rig's clock, which wraps at 2^30.")
    count: int = wire(Int8ub, "How many `edges` are used. If all are, more may be waiting.")
    edges: tuple[int, ...] = wire(Array(8, Int32ub), "64 x age in us + 2 x GPIO + new level.")


MESSAGES: tuple[type[Message], ...] = (RigCommand, RigWave, RigReport)
