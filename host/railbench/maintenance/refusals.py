"""Why a board did not do as it was asked, in words, with the mend."""

from railbench.errors import RailbenchError
from railbench_protocol.maintenance import MAX_BANK_BYTES, Result

_REASONS: dict[int, str] = {
    Result.WRONG_KEY: "it has another key than the one given, or one of you has none. Use the keys "
    "file that it was flashed with.",
    Result.USB_ONLY: "it has no key, so it takes maintenance over USB only. Make keys with "
    "`railbench keys`, and flash it again.",
    Result.WRONG_BOARD: "another terminal or side answers there. Check the station file's link.",
    Result.STALE: "requests reach it too late to be fresh. Check the link's delay.",
    Result.BUSY: "another maintainer is at work on it. It is free 10 s after their last command.",
    Result.WRONG_MODE: "it is in normal mode. Change that with `railbench terminal mode`.",
    Result.BAD_COMMAND: "it has no such command. Update it from this station file.",
    Result.NO_PROGRAM: "it has no program that runs. Send one with `railbench terminal update`.",
    Result.PARTNER_WORKING: "its partner is in service. Put both sides in maintenance mode.",
    Result.FAULTY: "it has found a fault of its own. See `railbench terminal status`.",
    Result.ON_TRIAL: "its bank is still on trial. In 30 s it is confirmed or rolled back.",
    Result.TOO_LARGE: f"the bank is over {MAX_BANK_BYTES:,} bytes. Remove some files.",
    Result.FLASH_FULL: "its flash is full. Send a smaller program, or flash it again over USB.",
    Result.FLASH_FAILED: "its flash cannot be written. If that recurs, change the board.",
    Result.NO_DOWNLOAD: "it keeps losing the download. Check its power.",
    Result.WRONG_HASH: "a file does not match its hash. Try again; if it recurs, change the board.",
    Result.BAD_BANK: "the bank lacks a sound index, constants or main.py. Check the firmware.",
    Result.OTHER_TERMINAL: "the constants are for another terminal or side. Check the station.",
    Result.OTHER_HARDWARE: "the constants are for another kind of board. Correct `board` in the "
    "station file.",
    Result.NEEDS_KEY: "the constants need a key, and it has none. Use `railbench terminal rekey`.",
    Result.NO_SUCH_BANK: "its revised bank holds no such program. Download one first.",
}


class RefusedError(RailbenchError):
    """The board refused a request. `result` is its reason."""

    def __init__(self, board: object, result: int) -> None:
        reason = _REASONS.get(result, f"reason {result}, which is new. Upgrade railbench.")
        super().__init__(f"{board}: refused: {reason}")
        self.result = result


class SilenceError(RailbenchError):
    """Nothing valid came back in time."""


class RestartedError(RailbenchError):
    """The board restarted in the middle of a command, which it may or may not have done."""
