"""The named values that message fields carry. Numbers are for ever: add, never renumber."""

from enum import IntEnum, IntFlag


class Side(IntEnum):
    """One half of a doubled unit."""

    A = 0
    B = 1
    BOTH = 2


class Verdict(IntEnum):
    """What became of a frame. Checks run in this order, and the first to fail gives the cause."""

    ACCEPTED = 0
    EMPTY = 1
    OVERSIZED = 2
    GARBAGE = 3
    TRUNCATED = 4
    JOINED = 5
    BAD_CRC = 6
    UNKNOWN = 7
    BAD_KEY = 8
    MISADDRESSED = 9
    WRONG_PLAN = 10
    BAD_COMMAND = 11
    WRONG_BOOT = 12
    STALE = 13
    REPEATED = 14
    REORDERED = 15


class Mode(IntEnum):
    """A terminal side's mode. Only in NORMAL does it drive anything, or may it be believed."""

    BOOTING = 0
    NORMAL = 1
    FAULTY = 2
    MAINTENANCE = 3


class Fault(IntEnum):
    """Why a side is FAULTY. The first one is kept until reset."""

    NONE = 0
    READBACK = 1
    FOREIGN_CURRENT = 2
    SENSE_RANGE = 3
    CHANNEL_MISMATCH = 4
    SELF_TEST = 5


class Condition(IntFlag):
    """A side's state toward the logic unit and its partner."""

    IN_CONTROL = 1
    PARTNER_ALIVE = 2
    SIDE_LINK_UP = 4
    YIELDING = 8
    CLEARED = 16
    UNPROVEN = 32
    ONLY_LOGIC_A = 64
    ONLY_LOGIC_B = 128


class Alarm(IntFlag):
    """What is wrong with the equipment that a terminal drives, or with the circuit round it."""

    LAMP_BROKEN = 1
    THROW_TIMED_OUT = 2
    DETECTION_LOST = 4
    FALSE_FEED = 8
    EARTH_FAULT = 16
    SUPPLY = 32
    POINT_MEMORY = 64
    PARTNER_WIRE = 128


class Position(IntEnum):
    """A point's command, where NONE asks for no throw, and its detection."""

    NONE = 0
    NORMAL = 1
    REVERSE = 2


class Check(IntFlag):
    """Safety checks that need hardware which a wiring may lack."""

    LAMP_CURRENT = 1
    DRIVER_READBACK = 2
    ENABLE_GATE = 4
    PARTNER = 8
    AUTHENTICATION = 16


class ResetCause(IntEnum):
    """Why a board last started. An RP2040 reports its reset pin as POWER."""

    POWER = 0
    WATCHDOG = 1
    PIN = 2
    CRASH = 3
    REQUESTED = 4
