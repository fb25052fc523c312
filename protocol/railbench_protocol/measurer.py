"""The track circuit measurer's messages. docs/protocol-measurer.md is their reference."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag

from construct import Array, Int8ub, Int16ub, Int32ub

from railbench_protocol.codes import ResetCause
from railbench_protocol.messages import Message, wire

# As a destination: whichever measurer the link leads to.
ANY_MEASURER = 0
READING_MS = 200
BATCH_READINGS = 12
# Twelve minutes.
STORED_READINGS = 3600
RANGES = 4
UNIT_TRIM = 10_000


class Flaw(IntFlag):
    """Why a value is not to be taken as a plain number."""

    CLIPPED = 1
    RANGING = 2
    UNSTEADY = 4
    SAMPLES_LOST = 8
    SWAMPED = 16
    FAULT = 32
    INTERFERENCE = 64


class Tuning(IntFlag):
    """What a measurer listens for. With no bit set, it is a steady 50 Hz."""

    HZ_60 = 1
    SMET = 2


class MeasurerAction(IntEnum):
    """What a measurer can be told to do."""

    TUNE = 0
    CALIBRATE_VOLTAGE = 1
    CALIBRATE_CURRENT = 2
    CALIBRATE_RETURN = 3
    FORGET_CALIBRATION = 4


class Outcome(IntEnum):
    """What became of a measurer's latest command."""

    DONE = 0
    RUNNING = 1
    BAD_COMMAND = 2
    NOT_STEADY = 3
    TOO_SMALL = 4
    IMPLAUSIBLE = 5
    NOT_SAVED = 6
    NEEDS_KEY = 7


@dataclass(slots=True)
class ReadingsRequest(Message):
    """Asks for readings, and acknowledges those that the asker has safely stored."""

    KIND = 64
    nonce: int = wire(Int32ub, "Any number, to match the answer.")
    boot_id: int = wire(Int32ub, "The boot that the next two fields count in; 0 if unknown.")
    wanted: int = wire(Int32ub, "The number of the first reading wanted.")
    acknowledged: int = wire(Int32ub, "No reading up to this one is needed again; 0 for none.")


@dataclass(slots=True)
class Readings(Message):
    """Readings in a row. Reading n of a boot ends at 200 x n ms on the board's clock."""

    KIND = 65
    nonce: int = wire(Int32ub, "Echo of the request's.")
    boot_id: int = wire(Int32ub, "Random at each boot; never 0.")
    latest: int = wire(Int32ub, "The newest reading's number, counting from 1; 0 if none yet.")
    latest_age_ms: int = wire(Int16ub, "How long ago that reading ended.")
    oldest: int = wire(Int32ub, "The oldest reading that the board still holds.")
    acknowledged: int = wire(Int32ub, "The highest number acknowledged in this boot.")
    first: int = wire(Int32ub, "The number of the first reading here.")
    count: int = wire(Int8ub, "How many entries of each array are used.")
    voltage_uv: tuple[int, ...] = wire(Array(BATCH_READINGS, Int32ub), "RMS of the fundamental.")
    current_ua: tuple[int, ...] = wire(Array(BATCH_READINGS, Int32ub), "Likewise, from the coils.")
    return_da: tuple[int, ...] = wire(Array(BATCH_READINGS, Int16ub), "DC in 0.1 A, either way.")
    voltage_flaws: tuple[int, ...] = wire(Array(BATCH_READINGS, Int8ub), "Flaw bits; 0 if good.")
    current_flaws: tuple[int, ...] = wire(Array(BATCH_READINGS, Int8ub), "Likewise.")
    return_flaws: tuple[int, ...] = wire(Array(BATCH_READINGS, Int8ub), "Likewise.")
    tuning: tuple[int, ...] = wire(Array(BATCH_READINGS, Int8ub), "The Tuning bits then in force.")


@dataclass(slots=True)
class MeasurerStatusRequest(Message):
    """Asks a measurer for its status. It changes nothing."""

    KIND = 66
    nonce: int = wire(Int32ub, "Any number, to match the answer.")


@dataclass(slots=True)
class MeasurerCommand(Message):
    """Tunes or calibrates a measurer, which keeps the result in flash. Answered by its status."""

    KIND = 67
    nonce: int = wire(Int32ub, "Any number, to match the answer.")
    boot_id: int = wire(Int32ub, "Echo of a status's.")
    commands: int = wire(Int32ub, "Echo of that status's, so that no copy is obeyed again.")
    action: int = wire(Int8ub, "What to do.", MeasurerAction)
    value: int = wire(Int32ub, "Tuning bits, or the true value in the unit of the readings.")


@dataclass(slots=True)
class MeasurerStatus(Message):
    """A measurer's state. Counts run from boot, and stop at their maximum."""

    KIND = 68
    nonce: int = wire(Int32ub, "Echo of the request's or the command's.")
    boot_id: int = wire(Int32ub, "Random at each boot; never 0.")
    latest: int = wire(Int32ub, "The newest reading's number.")
    acknowledged: int = wire(Int32ub, "The highest number acknowledged in this boot.")
    commands: int = wire(Int32ub, "How many commands it has taken.")
    command_nonce: int = wire(Int32ub, "The nonce of the latest of those.")
    outcome: int = wire(Int8ub, "What became of that one.", Outcome)
    tuning: int = wire(Int8ub, "What it listens for.", Tuning)
    voltage_range: int = wire(Int8ub, "From 0, the least gain, to 3.")
    current_range: int = wire(Int8ub, "Likewise.")
    voltage_trim: tuple[int, ...] = wire(Array(RANGES, Int16ub), "Each range's factor x 10,000.")
    coil_a_trim: tuple[int, ...] = wire(Array(RANGES, Int16ub), "Likewise.")
    coil_b_trim: tuple[int, ...] = wire(Array(RANGES, Int16ub), "Likewise.")
    return_trim: int = wire(Int16ub, "Likewise.")
    return_zero_uv: int = wire(Int32ub, "The return sensor's zero; 1,300,000 if not calibrated.")
    sample_rate_hz: int = wire(Int16ub, "Samples of each input really taken in the last second.")
    lost_samples: int = wire(Int32ub, "Samples of each input that were due and not taken.")
    worst_pass_us: int = wire(Int32ub, "The longest that a 20 ms pass has been busy.")
    refused: int = wire(Int16ub, "Frames that were damaged, not authentic or not for it.")
    unsent: int = wire(Int16ub, "Frames dropped because a link would not take them.")
    reset_cause: int = wire(Int8ub, "Why the board last started.", ResetCause)


MESSAGES: tuple[type[Message], ...] = (
    *(ReadingsRequest, Readings),
    *(MeasurerStatusRequest, MeasurerCommand, MeasurerStatus),
)
