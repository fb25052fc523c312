"""Decides at each boot which bank runs. Nothing is driven yet, so the flash may be written."""

import sys

import machine

from common.records import read_record
from maintenance import wire
from maintenance.banks import copy_constants, folder_of, is_whole
from maintenance.probation import judge, last_failure, roll_back
from maintenance.store import SECRETS_FILE, change_boot, read_boot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from maintenance.store import Record

_CRASHES_BEFORE_PAUSE = 3


def choose_bank() -> "tuple[str, object]":
    """The folder to run, and a timer that must be kept while it runs."""
    boot = read_boot()
    try:
        has_bank = _settle(boot, last_failure())
    except OSError as error:
        print("railbench loader: the flash cannot be written:", error)
        has_bank = False
    has_secrets = read_record(SECRETS_FILE) is not None
    if not has_bank or not has_secrets or boot["crashes"] >= _CRASHES_BEFORE_PAUSE:
        from loader.rescue import answer_maintenance

        answer_maintenance(boot, try_again=has_bank and has_secrets)
    return folder_of(boot["bank"]), _deadline() if boot["stage"] == wire.STAGE_TRIAL else None


def _settle(boot: "Record", failure: int) -> bool:
    """Bring the boot record up to date, and say whether its bank is whole."""
    stage = boot["stage"]
    if stage == wire.STAGE_UNTRIED:
        # Before the bank runs at all, so that it gets one try however that ends.
        change_boot(boot, stage=wire.STAGE_TRIAL)
    elif stage == wire.STAGE_TRIAL:
        crashed = failure == wire.ROLLBACK_CRASHED
        roll_back(boot, failure if crashed else wire.ROLLBACK_UNCONFIRMED)
    elif not judge(boot, failure):
        # Hangs count too: a bank that hangs at each start never answers a maintainer either.
        change_boot(boot, crashes=boot["crashes"] + 1 if failure else 0)
    whole = is_whole(boot["bank"])
    if not whole and boot["revised"] == wire.REVISED_PREVIOUS:
        roll_back(boot, wire.ROLLBACK_DAMAGED)
        whole = is_whole(boot["bank"])
    if boot["stage"] == wire.STAGE_TRIAL and not whole:
        roll_back(boot, wire.ROLLBACK_DAMAGED)
    elif boot["stage"] != wire.STAGE_TRIAL and whole:
        copy_constants(boot["bank"])
    return whole


def _deadline() -> machine.Timer:
    """Ends a trial that neither fails nor confirms itself, such as one at a wrong address."""

    def end_trial(_: object) -> None:
        if read_boot()["stage"] == wire.STAGE_TRIAL:
            machine.reset()

    timer = machine.Timer(0 if sys.platform == "esp32" else -1)
    timer.init(mode=machine.Timer.ONE_SHOT, period=wire.CONFIRM_WITHIN_MS, callback=end_trial)
    return timer
