"""The ATC speed comparator's messages. docs/protocol-atc.md is their reference."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag

from construct import Int8ub, Int16ub, Int32ub

from railbench_protocol.messages import Message, wire

SMALLEST_WHEEL_MM = 830
LARGEST_WHEEL_MM = 910
WHEEL_STEP_MM = 10
# How long after a request a board copies each AtcState to its console.
FOLLOW_MS = 2000


class Aspect(IntEnum):
    """The cab signal. It is UNKNOWN for under a second after power-up."""

    UNKNOWN = 0
    STOP_03 = 1
    STOP_02 = 2
    STOP_01 = 3
    SPEED_30 = 4
    SPEED_70 = 5
    SPEED_110 = 6
    SPEED_160 = 7
    SPEED_210 = 8


class Brake(IntEnum):
    """What a channel asks for."""

    NONE = 0
    SERVICE = 1
    EMERGENCY = 2


class Cause(IntFlag):
    """Why a channel brakes, or would if it drove the brake."""

    POWER_UP = 1
    OVERSPEED = 2
    UNCONFIRMED = 4
    EMERGENCY_SPEED = 8
    ABSOLUTE_STOP = 16
    NO_PULSES = 32
    NO_EXCITATION = 64
    ROLLING_BACK = 128
    ROLLED_BACK = 256
    COMPARATOR = 512
    READBACK = 1024
    CUT_OUT = 2048
    NO_CARRIER = 4096
    UNPROVED = 8192
    REMEMBERED = 16384


class Vote(IntEnum):
    """A channel's comparison of speed and limit. BLIND means that it has no speed to compare."""

    ABSTAIN = 0
    CLEAR = 1
    OVER = 2
    BLIND = 3
    FAILED = 4


class WheelResult(IntEnum):
    """What became of a request to set the wheel."""

    NOT_ASKED = 0
    SET = 1
    BAD_DIAMETER = 2
    MOVING = 3
    NOT_STORED = 4


@dataclass(slots=True)
class AtcState(Message):
    """What a channel has decided. Sent to the other two at each change, and every 160 ms."""

    KIND = 80
    channel: int = wire(Int8ub, "1, 2 or 3.")
    stamp_s: int = wire(Int32ub, "Whole seconds since its boot.")
    stamp_ms: int = wire(Int16ub, "And milliseconds, 0 to 999.")
    speed_m_h: int = wire(Int32ub, "Its wheel's last measured speed, in metres an hour.")
    backward: int = wire(Int8ub, "1 if that speed is backward.")
    band_kmh: int = wire(Int8ub, "The highest threshold below the speed; 0 on channel 3.")
    aspect: int = wire(Int8ub, "The cab signal, as this channel reads it.", Aspect)
    brake: int = wire(Int8ub, "What its relays ask for.", Brake)
    causes: int = wire(Int16ub, "Never 0 while it brakes.", Cause)
    confirmed: int = wire(Int8ub, "1 while it has a press that confirms this aspect.")
    vote: int = wire(Int8ub, "FAILED once it is cut out.", Vote)
    against: int = wire(Int8ub, "The channels that it votes to cut out. Bit 0 is channel 1.")
    cut_out: int = wire(Int8ub, "The channels that it knows to be cut out; 7 is the whole unit.")


@dataclass(slots=True)
class AtcRequest(Message):
    """Asks for an AtcStatus, and for 2 s of AtcStates. USB console only, with no key."""

    KIND = 81
    nonce: int = wire(Int32ub, "Any number, to match the answer.")


@dataclass(slots=True)
class AtcSetWheel(Message):
    """As an AtcRequest, but first stores a wheel diameter. Refused at 5 km/h or more."""

    KIND = 82
    nonce: int = wire(Int32ub, "Any number, to match the answer.")
    wheel_mm: int = wire(Int16ub, "830 to 910, in steps of 10.")


@dataclass(slots=True)
class AtcStatus(Message):
    """A channel's settings and measurements. It follows the AtcState of the same pass."""

    KIND = 83
    nonce: int = wire(Int32ub, "Echo of the request's.")
    result: int = wire(Int8ub, "For an AtcSetWheel.", WheelResult)
    wheel_mm: int = wire(Int16ub, "The diameter in use.")
    generator_mhz: int = wire(Int32ub, "The generator's frequency, in millihertz; 0 if none.")
    excitation_mhz: int = wire(Int32ub, "The excitation's, likewise.")
    decel_m_h_s: int = wire(Int16ub, "The deceleration that it asks for, in m/h each second.")
    spotting: int = wire(Int8ub, "The electric brake's step, 1 to 3; 0 on channel 3.")
    sync: int = wire(Int8ub, "The channels whose sync it obeys now. Bit 0 is channel 1.")
    worst_pass_us: int = wire(Int32ub, "The longest that a 20 ms pass has been busy.")


MESSAGES: tuple[type[Message], ...] = (AtcState, AtcRequest, AtcSetWheel, AtcStatus)
