"""A maintainer's messages to one board. docs/protocol-maintenance.md is their reference."""

from dataclasses import dataclass
from enum import IntEnum

from construct import Array, Int8ub, Int16ub, Int32ub

from railbench_protocol.codes import ResetCause
from railbench_protocol.messages import KEY_BYTES, Message, Report, wire

# Where a board that is no terminal yet listens.
ENROLMENT_PORT = 47100
CHALLENGE_BYTES = 8
CHALLENGE_LIFE_MS = 4000
# How long a board is kept for a maintainer who has gone silent.
HOLD_MS = 10_000
CONFIRM_WITHIN_MS = 30_000
PIECE_BYTES = 192
PROGRAM_HASH_BYTES = 8
MAX_BANK_BYTES = 256 * 1024
MAX_INDEX_BYTES = 10 * 1024
LOG_ENTRIES = 8


class Action(IntEnum):
    """What a board can be told to do. From TEST on, only in maintenance mode."""

    HOLD = 0
    RELEASE = 1
    RESET = 2
    SET_MODE = 3
    CLEAR = 4
    ACCEPT = 5
    TEST = 16
    BEGIN = 17
    SWITCH = 18
    CONFIRM = 19
    SET_KEY = 20


class Result(IntEnum):
    """What a board made of a request."""

    DONE = 0
    WRONG_KEY = 1
    USB_ONLY = 2
    WRONG_BOARD = 3
    STALE = 4
    BUSY = 5
    WRONG_MODE = 6
    BAD_COMMAND = 7
    NO_PROGRAM = 8
    PARTNER_WORKING = 9
    FAULTY = 10
    ON_TRIAL = 11
    TOO_LARGE = 12
    FLASH_FULL = 13
    FLASH_FAILED = 14
    NO_DOWNLOAD = 15
    WRONG_HASH = 16
    BAD_BANK = 17
    OTHER_TERMINAL = 18
    OTHER_HARDWARE = 19
    NEEDS_KEY = 20
    NO_SUCH_BANK = 21


class Stage(IntEnum):
    """How far the current bank is trusted."""

    ACCEPTED = 0
    UNTRIED = 1
    TRIAL = 2
    PROBATION = 3
    LOADER_ONLY = 4


class Revised(IntEnum):
    """What the other bank holds."""

    NOTHING = 0
    READY = 1
    PREVIOUS = 2
    REJECTED = 3


class Rollback(IntEnum):
    """Why the loader last gave a bank up."""

    NONE = 0
    DAMAGED = 1
    CRASHED = 2
    UNCONFIRMED = 3
    HUNG = 4


@dataclass(slots=True)
class MaintenanceQuery(Message):
    """Asks for a board's state and a challenge, or for its log. It changes nothing."""

    KIND = 96
    serial: int = wire(Int32ub, "Another for each request, to match the answer.")
    log: int = wire(Int8ub, "0 for a MaintenanceState, 1 for a MaintenanceLog.")


@dataclass(slots=True)
class MaintenanceState(Report):
    """A board's report, and what its flash holds."""

    KIND = 97
    serial: int = wire(Int32ub, "Echo of the query's.")
    challenge: tuple[int, ...] = wire(Array(CHALLENGE_BYTES, Int8ub), "For the next command.")
    holder: int = wire(Int32ub, "The maintainer that the board is kept for; 0 if none.")
    refusals: int = wire(Int16ub, "Requests logged since the boot.")
    reset_cause: int = wire(Int8ub, "Why the board last started.", ResetCause)
    bank: int = wire(Int8ub, "The current bank: 0 or 1.")
    stage: int = wire(Int8ub, "How far it is trusted.", Stage)
    revised: int = wire(Int8ub, "What the other bank holds.", Revised)
    rollback: int = wire(Int8ub, "Why a bank was given up, since the last switch.", Rollback)
    program: tuple[int, ...] = wire(
        Array(PROGRAM_HASH_BYTES, Int8ub), "The current bank's source hash; else 0."
    )
    revised_program: tuple[int, ...] = wire(Array(PROGRAM_HASH_BYTES, Int8ub), "The other's.")
    mpy: int = wire(Int16ub, "`sys.implementation._mpy`: what compiled code it loads.")
    mac_address: tuple[int, ...] = wire(Array(6, Int8ub), "Of its network interface; else 0.")
    board: tuple[int, ...] = wire(Array(20, Int8ub), "The board file's name, padded with 0.")
    crash: tuple[int, ...] = wire(Array(64, Int8ub), "Its last traceback's last line, likewise.")


@dataclass(slots=True)
class MaintenanceCommand(Message):
    """Tells a board to do one thing."""

    KIND = 98
    serial: int = wire(Int32ub, "Another for each request, to match the answer.")
    maintainer: int = wire(Int32ub, "Random for each maintainer; never 0.")
    challenge: tuple[int, ...] = wire(Array(CHALLENGE_BYTES, Int8ub), "The board's latest.")
    action: int = wire(Int8ub, "What to do.", Action)
    value: int = wire(Int32ub, "A Mode, a test's command, or a bank's bytes in all.")
    index_bytes: int = wire(Int16ub, "For BEGIN, the size of the bank's index.")
    data: tuple[int, ...] = wire(Array(KEY_BYTES, Int8ub), "A hash, or a wrapped key.")


@dataclass(slots=True)
class MaintenancePiece(Message):
    """The next bytes of a download."""

    KIND = 99
    serial: int = wire(Int32ub, "As in a MaintenanceCommand.")
    maintainer: int = wire(Int32ub, "As in a MaintenanceCommand.")
    challenge: tuple[int, ...] = wire(Array(CHALLENGE_BYTES, Int8ub), "The board's latest.")
    offset: int = wire(Int32ub, "Where in the bank they belong.")
    count: int = wire(Int8ub, "How many bytes of `data` are used.")
    data: tuple[int, ...] = wire(Array(PIECE_BYTES, Int8ub), "The bytes.")


@dataclass(slots=True)
class MaintenanceAnswer(Message):
    """The answer to a command or a piece, and to any request that is refused."""

    KIND = 100
    serial: int = wire(Int32ub, "Echo of the request's.")
    result: int = wire(Int8ub, "Whether it was done, or why not.", Result)
    boot_id: int = wire(Int32ub, "As in a report.")
    challenge: tuple[int, ...] = wire(Array(CHALLENGE_BYTES, Int8ub), "For the next command.")
    offset: int = wire(Int32ub, "In a download, the first byte that the board lacks.")


@dataclass(slots=True)
class MaintenanceLog(Message):
    """The latest requests that were not authentic, not fresh, or another maintainer's."""

    KIND = 101
    serial: int = wire(Int32ub, "Echo of the query's.")
    refusals: int = wire(Int16ub, "Requests logged since the boot.")
    result: tuple[int, ...] = wire(Array(LOG_ENTRIES, Int8ub), "Newest first; 0 if unused.")
    stamp_s: tuple[int, ...] = wire(Array(LOG_ENTRIES, Int32ub), "Seconds after the boot.")
    address: tuple[int, ...] = wire(Array(LOG_ENTRIES, Int32ub), "The IPv4 sender; 0 for USB.")


MESSAGES: tuple[type[Message], ...] = (
    *(MaintenanceQuery, MaintenanceState, MaintenanceCommand),
    *(MaintenancePiece, MaintenanceAnswer, MaintenanceLog),
)
