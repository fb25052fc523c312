"""A new bank's probation (M4): it ends in a rollback at a crash or a hang, or by good service.

A side in service may not write its flash, so it marks the end in memory that outlasts a reset, and
the next boot stores it. A loader from before this mark would roll back a bank in the stage
PROBATION at any hang. So the boot record calls the bank accepted, with `doubted` beside that, and
the bank also judges itself as it starts.
"""

import sys

import machine
from micropython import const

from common import wire as common
from common.resets import peek_reset_cause, restart
from maintenance import wire
from maintenance.store import change_boot, read_boot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from maintenance.store import Record

# Any number that memory will not hold by chance.
_SERVED = const(0x2B0A7E57)
# The watchdog's first scratch register, which neither the boot ROM nor the SDK uses.
_RP2040_SCRATCH = 0x4005800C
_RP2350_SCRATCH = 0x400D800C
_FAILURES = {
    common.RESET_CAUSE_CRASH: wire.ROLLBACK_CRASHED,
    common.RESET_CAUSE_WATCHDOG: wire.ROLLBACK_HUNG,
}

_port: "Any" = machine


def is_on_probation(boot: "Record") -> bool:
    """By the flash, which may not know yet that the bank has served it."""
    if boot["stage"] == wire.STAGE_ACCEPTED:
        return bool(boot.get("doubted") and boot["revised"] == wire.REVISED_PREVIOUS)
    return bool(boot["stage"] == wire.STAGE_PROBATION)


def last_failure() -> int:
    """How the last boot failed, as a reason to roll back."""
    return _FAILURES.get(peek_reset_cause(), wire.ROLLBACK_NONE)


def judge(boot: "Record", failure: int) -> bool:
    """At boot, end a probation that has been served or failed. True if that changed the bank."""
    if not is_on_probation(boot):
        return False
    if has_served():
        accept(boot)
    elif failure:
        roll_back(boot, failure)
        return True
    return False


def judge_own_bank() -> None:
    """For a bank to call before it drives anything. It restarts the board if it has failed."""
    boot = read_boot()
    if is_on_probation(boot) and judge(boot, last_failure()):
        restart(peek_reset_cause())


def accept(boot: "Record") -> None:
    change_boot(boot, stage=wire.STAGE_ACCEPTED, doubted=False)


def roll_back(boot: "Record", reason: int) -> None:
    change_boot(
        boot,
        bank=1 - boot["bank"],
        stage=wire.STAGE_ACCEPTED,
        revised=wire.REVISED_REJECTED,
        rollback=reason,
        crashes=0,
        doubted=False,
    )


def has_served() -> bool:
    if sys.platform == "esp32":
        return bool(_port.RTC().memory() == b"%d" % _SERVED)
    return bool(_port.mem32[_scratch()] == _SERVED)


def mark_served(served: bool) -> None:
    """The mark is lost with the power, and at a pulse on the reset pin."""
    mark = _SERVED if served else 0
    if sys.platform == "esp32":
        _port.RTC().memory(b"%d" % mark)
    else:
        _port.mem32[_scratch()] = mark


def _scratch() -> int:
    chip: Any = sys.implementation
    return _RP2350_SCRATCH if "RP2350" in chip._machine else _RP2040_SCRATCH
